#include "transfer/errors.hpp"

#include <cerrno>

namespace haul {
namespace {

struct TransferCategory final : std::error_category {
  const char* name() const noexcept override { return "haul.transfer"; }

  std::string message(int value) const override {
    switch (static_cast<TransferError>(value)) {
      case TransferError::kIncomplete: return "some files did not arrive";
      case TransferError::kRefused: return "the receiver refused the transfer";
      case TransferError::kBadMessage: return "the peer broke the transfer protocol";
      case TransferError::kCutShort: return "the peer ended the transfer early";
    }
    return "unknown transfer error";
  }
};

}  // namespace

const std::error_category& transfer_category() {
  static const TransferCategory kCategory;
  return kCategory;
}

namespace transfer {

void fail_with_errno(std::string_view what) {
  const std::string cause = std::generic_category().message(errno);
  throw FileError(std::string(what) + ": " + cause);
}

void require(bool kept, std::string_view breach) {
  if (!kept) throw Broken(TransferError::kBadMessage, "the peer sent " + std::string(breach));
}

}  // namespace transfer
}  // namespace haul
