#pragma once

#include <string>
#include <vector>

#include "transfer/channel.hpp"
#include "transfer/ledger.hpp"

namespace haul::transfer {

struct ReceiveJob {
  std::string path;  // the folder that takes everything
  // As for scp, the path may instead be the new name of a single source.
  bool may_be_new_name = false;
  int pipe = -1;  // takes the content of a single file, in place of the path
  Existing existing = Existing::kReplace;
  // In a pull, the sources that were asked for, which may hold wildcards. Nothing else is taken.
  std::vector<std::string> asked;
  // The user asked for a dry run at this end, so whatever the sender says, it is one.
  bool dry_run = false;
  // Unless empty, the text of a Gauges message that goes to the sender before anything else.
  std::string wishes;
};

// Returns once all is durable and the report is written; the ledger then tells whether any file failed.
// Throws Broken.
void receive_files(Channel& channel, const ReceiveJob& job, Ledger& ledger);

}  // namespace haul::transfer
