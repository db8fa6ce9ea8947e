// XXH3-128 digests. They catch accidents; against attackers there is the connection's cipher.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "transfer/ledger.hpp"
#include "transfer/messages.hpp"

struct XXH3_state_s;

namespace haul::transfer {

Digest digest_of(Bytes bytes);
Digest digest_of(std::string_view text);

class Hasher {
 public:
  Hasher();

  void add(Bytes bytes);
  // These two cover the message, not the bytes that it stands for.
  void add(Hole hole) { add_message(hole); }
  void add(Keep keep) { add_message(keep); }
  // Also starts afresh.
  Digest finish();

 private:
  struct Free {
    void operator()(XXH3_state_s* state) const;
  };
  void add_message(const Message& message);

  std::unique_ptr<XXH3_state_s, Free> state_;
};

// Digests what is on disk, and counts it as checked.
class Checker {
 public:
  explicit Checker(Ledger& ledger) : ledger_(ledger) {}

  // Throws FileError, and Broken once the transfer is stopped.
  Digest digest(int file, std::uint64_t offset, std::uint64_t length);
  // The same, but empty in place of a FileError.
  std::optional<Digest> try_digest(int file, std::uint64_t offset, std::uint64_t length);

 private:
  Ledger& ledger_;
  Hasher hasher_;
  std::vector<std::uint8_t> buffer_;
  // Every hole of one length has the same digest.
  std::uint64_t hole_length_ = 0;
  Digest hole_digest_ = digest_of(Bytes());
};

}  // namespace haul::transfer
