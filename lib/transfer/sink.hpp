#pragma once

#include "transfer/file.hpp"
#include "transfer/ledger.hpp"

namespace haul::transfer {

// Takes one file's content from its start to its end. The calls throw FileError.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual void write(std::uint64_t offset, Bytes bytes) = 0;
  virtual void write_hole(std::uint64_t offset, std::uint64_t length) = 0;
};

class PipeSink final : public Sink {
 public:
  PipeSink(int pipe, const Ledger& ledger) : pipe_(pipe), ledger_(ledger) {}

  void write(std::uint64_t /*offset*/, Bytes bytes) override { write_all(pipe_, bytes); }
  void write_hole(std::uint64_t /*offset*/, std::uint64_t length) override {
    for (; length != 0; length -= zeros(length).size()) {
      ledger_.throw_if_stopped();
      write_all(pipe_, zeros(length));
    }
  }

 private:
  int pipe_;
  const Ledger& ledger_;
};

}  // namespace haul::transfer
