// A reliable, ordered stream of bytes in both directions. haul.hpp has the rules on threads and lifetimes.
#pragma once

#include <asio/error.hpp>
#include <cstddef>
#include <memory>

#include "haul/detail/operation.hpp"
#include "haul/error.hpp"

namespace haul {

namespace net {
class Session;
class Channel;
}  // namespace net

// An AsyncReadStream and AsyncWriteStream: it goes wherever Asio takes a TCP socket. A stream that nobody
// reads holds up no other.
class Stream {
 public:
  using executor_type = asio::any_io_executor;
  using lowest_layer_type = Stream;

  Stream() = default;
  Stream(Stream&& other) noexcept = default;
  Stream& operator=(Stream&& other) noexcept;
  ~Stream() { close(); }

  // Completes with (std::error_code, std::size_t). Errors: asio::error::eof after the peer's last byte,
  // Error::kStreamReset, or the connection's error once all that had arrived is read.
  template <typename MutableBuffers, typename Token>
  auto async_read_some(const MutableBuffers& buffers, Token&& token) {
    return detail::initiate<std::size_t>(get_executor(), std::forward<Token>(token),
                                         [this, buffers](detail::Pending<std::size_t> read) {
                                           start_read(ReadBuffers(buffers), std::move(read));
                                         });
  }

  // Completes with (std::error_code, std::size_t) once bytes are buffered for sending; only
  // Connection::async_close() tells that they arrived. Errors: Error::kStreamStopped,
  // Error::kStreamClosed, or the connection's error.
  template <typename ConstBuffers, typename Token>
  auto async_write_some(const ConstBuffers& buffers, Token&& token) {
    return detail::initiate<std::size_t>(get_executor(), std::forward<Token>(token),
                                         [this, buffers](detail::Pending<std::size_t> write) {
                                           start_write(WriteBuffers(buffers), std::move(write));
                                         });
  }

  // Ends this direction after what was written: the peer reads that, and then asio::error::eof.
  void finish();
  // Ends this direction at once, even after finish(): the peer's reads fail with Error::kStreamReset.
  void reset();
  // Pending reads and writes complete with asio::error::operation_aborted. No byte is lost.
  void cancel();
  // Cancels, finishes, discards what is unread and tells the peer to stop writing. What was written is
  // still delivered.
  void close();

  bool is_open() const;
  executor_type get_executor() const;
  Stream& lowest_layer() { return *this; }
  const Stream& lowest_layer() const { return *this; }

 private:
  friend class net::Session;
  using ReadBuffers = detail::Buffers<asio::mutable_buffer>;
  using WriteBuffers = detail::Buffers<asio::const_buffer>;

  explicit Stream(std::shared_ptr<net::Channel> channel) : channel_(std::move(channel)) {}
  void start_read(const ReadBuffers& buffers, detail::Pending<std::size_t> read);
  void start_write(const WriteBuffers& buffers, detail::Pending<std::size_t> write);

  std::shared_ptr<net::Channel> channel_;
};

}  // namespace haul
