#include "tools/perf/station.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <asio/post.hpp>
#include <asio/read_until.hpp>

#include "tools/common/connecting.hpp"
#include "tools/perf/sender.hpp"

namespace haul::tools::perf {
namespace {

constexpr std::size_t kLargestOutbox = 4_MiB;

// Nobody looks at the data, so all the flows of a thread read into one place.
asio::mutable_buffer sink() {
  thread_local std::vector<std::uint8_t> bytes(128_KiB);
  return asio::buffer(bytes);
}

}  // namespace

Station::Station(Connection connection, std::optional<Client> client)
    : connection_(std::make_shared<Connection>(std::move(connection))), client_(std::move(client)) {}

std::shared_ptr<Station> Station::lead(Connection connection, Client client) {
  auto station = std::make_shared<Station>(std::move(connection), std::move(client));
  station->control_ = station->connection_->open_stream();
  station->read_messages();
  station->start(Rate::unlimited());
  return station;
}

std::shared_ptr<Station> Station::serve(Connection connection, Rate max_rate) {
  auto station = std::make_shared<Station>(std::move(connection), std::nullopt);
  asio::post(station->connection_->get_executor(), [station, max_rate] { station->start(max_rate); });
  return station;
}

void Station::start(Rate max_rate) {
  sender_ = std::make_shared<Sender>(connection_, max_rate,
                                     [this](Message message) { answer(std::move(message)); });
  connection_->async_wait_closed([this, self = shared_from_this()](std::error_code error) {
    sender_.reset();
    if (client_) client_->on_failure(connection_failure(*connection_, error));
  });
  accept_streams();
}

void Station::accept_streams() {
  connection_->async_accept_stream([this, self = shared_from_this()](std::error_code error, Stream stream) {
    if (error) return;
    if (control_.is_open()) {
      receive(std::move(stream));
    } else {
      control_ = std::move(stream);
      read_messages();
    }
    accept_streams();
  });
}

void Station::receive(Stream stream) {
  drain(std::make_shared<Stream>(std::move(stream)),
        [this, before = connection_->statistics(), load = ThreadLoad()] {
          if (!connection_->is_open()) return;
          const Statistics after = connection_->statistics();
          answer(Received{.packets = after.packets_received - before.packets_received,
                          .reordered = after.packets_reordered - before.packets_reordered,
                          .socket = fmt::format("{}/{}", ::gettid(), connection_->local_endpoint().port()),
                          .socket_drops = after.socket_drops - before.socket_drops,
                          .socket_buffer = after.socket_buffer,
                          .load = load.since_start()});
        });
}

void Station::drain(std::shared_ptr<Stream> stream, std::function<void()> then) {
  Stream& source = *stream;
  source.async_read_some(sink(), [self = shared_from_this(), stream = std::move(stream),
                                  then = std::move(then)](std::error_code error, std::size_t) mutable {
    if (error) return then();
    self->drain(std::move(stream), std::move(then));
  });
}

void Station::order_here(Message order) {
  asio::post(connection_->get_executor(),
             [self = shared_from_this(), order = std::move(order)] { self->take(order); });
}

void Station::order_there(Message order) {
  asio::post(connection_->get_executor(),
             [self = shared_from_this(), order = std::move(order)] { self->send(order); });
}

void Station::read_messages() {
  asio::async_read_until(control_, asio::dynamic_buffer(inbox_, kLongestMessage), '\n',
                         [this, self = shared_from_this()](std::error_code error, std::size_t size) {
                           if (error == asio::error::not_found) refuse("the message is too long");
                           if (error) return;
                           try {
                             Message message = decode(std::string_view(inbox_).substr(0, size));
                             inbox_.erase(0, size);
                             // A client takes no orders: it passes on whatever comes, to be checked against
                             // what it expects.
                             client_ ? client_->on_answer(std::move(message)) : take(std::move(message));
                             read_messages();
                           } catch (const std::invalid_argument& mistake) {
                             refuse(mistake.what());
                           }
                         });
}

void Station::take(Message message) {
  if (!sender_ || !connection_->is_open()) return;
  const auto obey = [this](const auto& order) {
    if constexpr (requires { sender_->obey(order); }) {
      sender_->obey(order);
    } else {
      throw std::invalid_argument("the message is not an order");
    }
  };
  try {
    std::visit(obey, message);
  } catch (const std::invalid_argument& mistake) {
    refuse(mistake.what());
  }
}

void Station::answer(Message message) {
  client_ ? client_->on_answer(std::move(message)) : send(std::move(message));
}

void Station::send(Message message) {
  if (outbox_.size() > kLargestOutbox) return refuse("the answers are not being read");
  const bool is_writing = !in_transit_.empty();
  outbox_ += encode(std::move(message)) + '\n';
  if (!is_writing) flush();
}

void Station::flush() {
  in_transit_ += std::exchange(outbox_, {});
  if (in_transit_.empty()) return;
  control_.async_write_some(asio::buffer(in_transit_),
                            [this, self = shared_from_this()](std::error_code error, std::size_t size) {
                              in_transit_.erase(0, size);
                              if (error || in_transit_.size() > kLargestOutbox)
                                return refuse("the answers are not being read");
                              flush();
                            });
}

void Station::refuse(const std::string& reason) {
  if (!connection_->is_open()) return;
  if (client_) client_->on_failure(Failure("the measurement cannot go on: " + reason));
  connection_->abort(reason);
}

}  // namespace haul::tools::perf
