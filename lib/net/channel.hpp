// A core stream and the operations that wait on it: what a Stream handle stands for.
#pragma once

#include "net/session.hpp"

namespace haul::net {

class Channel : public std::enable_shared_from_this<Channel> {
 public:
  using ReadBuffers = detail::Buffers<asio::mutable_buffer>;
  using WriteBuffers = detail::Buffers<asio::const_buffer>;

  Channel(std::shared_ptr<Session> session, core::StreamId id) : session_(std::move(session)), id_(id) {}

  Monitor& monitor() const { return session_->monitor(); }

  // These need the lock.
  void start_read(const ReadBuffers& buffers, detail::Pending<std::size_t> read);
  void start_write(const WriteBuffers& buffers, detail::Pending<std::size_t> write);
  void serve_reads();
  void serve_writes();
  void cancel_operations();
  void finish();
  void reset();
  void close();
  bool is_open() const { return is_open_; }

 private:
  using Transfer = detail::OperationWith<std::size_t>;

  template <typename Buffer>
  bool attempt(Transfer& transfer, const detail::Buffers<Buffer>& buffers);
  core::IoResult move_bytes(asio::mutable_buffer buffer);
  core::IoResult move_bytes(asio::const_buffer buffer);
  auto attempts() {
    return [this](Transfer& transfer, const auto& buffers) { return attempt(transfer, buffers); };
  }

  const std::shared_ptr<Session> session_;
  const core::StreamId id_;
  Waiters<Transfer, ReadBuffers> reads_{monitor()};
  Waiters<Transfer, WriteBuffers> writes_{monitor()};
  bool is_open_ = true;
};

}  // namespace haul::net
