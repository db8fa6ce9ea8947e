// Files and trees over a stream, as "haul send" and "haul recv" move them.
//
//   options.application = haul::kTransferApplication;
//   auto connection = co_await haul::async_connect(executor, "example.org", 7400, options, use_awaitable);
//   std::vector<std::string> paths = {"photos", "notes.txt"};
//   haul::SendOptions sending;
//   co_await haul::async_send_files(connection.open_stream(), paths, sending, use_awaitable);
//
// Each transfer does its disk work on two threads of its own. Its callbacks run on the stream's executor, one
// at a time, and never after its handler. A transfer that fails or is cancelled leaves no half file under a
// final name, and the next one continues where it stopped.
#pragma once

#include <string>
#include <vector>

#include "haul/stream.hpp"
#include "haul/transfer_options.hpp"

namespace haul {

namespace detail {
void start_send_files(Stream stream, std::vector<std::string> paths, SendOptions options,
                      Pending<TransferProgress> send);
void start_receive_files(Stream stream, std::string folder, ReceiveOptions options,
                         Pending<TransferProgress> receive);
}  // namespace detail

// Sends each path under its last name: "a/b.txt" arrives as "b.txt". Completes with (std::error_code,
// TransferProgress). No error means that the receiver has verified everything and stored it durably. Errors:
// TransferError and the stream's.
template <typename Token>
auto async_send_files(Stream stream, std::vector<std::string> paths, SendOptions options, Token&& token) {
  const auto executor = stream.get_executor();
  return detail::initiate<TransferProgress>(
      executor, std::forward<Token>(token),
      [stream = std::move(stream), paths = std::move(paths),
       options = std::move(options)](detail::Pending<TransferProgress> send) mutable {
        detail::start_send_files(std::move(stream), std::move(paths), std::move(options), std::move(send));
      });
}

// Receives into `folder`, which must exist, and touches nothing outside it. Completes like
// async_send_files(). The sender's confirmation may then still be on its way, so let the connection close
// in good order.
template <typename Token>
auto async_receive_files(Stream stream, std::string folder, ReceiveOptions options, Token&& token) {
  const auto executor = stream.get_executor();
  return detail::initiate<TransferProgress>(
      executor, std::forward<Token>(token),
      [stream = std::move(stream), folder = std::move(folder),
       options = std::move(options)](detail::Pending<TransferProgress> receive) mutable {
        detail::start_receive_files(std::move(stream), std::move(folder), std::move(options),
                                    std::move(receive));
      });
}

}  // namespace haul
