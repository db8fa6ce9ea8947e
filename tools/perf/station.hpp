// One end of a flow's connection. Both ends are alike: each can send and receive, and they differ only in
// where their answers go.
#pragma once

#include <functional>
#include <memory>

#include "haul/connection.hpp"
#include "tools/common/failure.hpp"
#include "tools/perf/messages.hpp"

namespace haul::tools::perf {

class Sender;

// Lives as long as its connection is open. Its handlers run on the connection's executor, which one thread
// must run; orders may come from any.
class Station : public std::enable_shared_from_this<Station> {
 public:
  struct Client {
    std::function<void(Message)> on_answer;  // from either end
    std::function<void(Failure)> on_failure;
  };

  // Only on the connection's executor, so that no order can overtake the start.
  static std::shared_ptr<Station> lead(Connection connection, Client client);
  static std::shared_ptr<Station> serve(Connection connection, Rate max_rate);

  void order_here(Message order);
  void order_there(Message order);
  // The peer has been told when this returns.
  void abort(std::string_view reason) { connection_->abort(reason); }

  Station(Connection connection, std::optional<Client> client);

 private:
  void start(Rate max_rate);
  void accept_streams();
  void drain(std::shared_ptr<Stream> stream, std::function<void()> then);
  void receive(Stream stream);

  void read_messages();
  void take(Message message);
  void answer(Message message);
  void send(Message message);
  void flush();
  void refuse(const std::string& reason);

  std::shared_ptr<Connection> connection_;
  std::optional<Client> client_;
  std::shared_ptr<Sender> sender_;
  Stream control_;
  std::string inbox_;
  std::string outbox_;
  std::string in_transit_;
};

}  // namespace haul::tools::perf
