#pragma once

#include <string>
#include <vector>

#include "transfer/channel.hpp"
#include "transfer/ledger.hpp"

namespace haul::transfer {

struct SendJob {
  std::vector<std::string> paths;
  int pipe = -1;  // sent in place of paths, under the name "stdin"
  std::vector<std::string> exclude;
  bool checksum = false;
  bool dry_run = false;
};

// Returns once the receiver has reported; the ledger then tells whether any file failed. Throws Broken.
void send_files(Channel& channel, const SendJob& job, Ledger& ledger);

}  // namespace haul::transfer
