#pragma once

#include <functional>
#include <thread>

#include "base/descriptor.hpp"
#include "haul/listener.hpp"
#include "tools/remote/request.hpp"

namespace haul::tools {

// The haul that has started this one through ssh, where a FarEnd stands for this end. Standard input and
// output are theirs, so write nothing else there. Destroy it before the executor's context.
class NearEnd {
 public:
  // Reads the request. Throws Failure.
  NearEnd();
  ~NearEnd();

  const Request& request() const { return request_; }

  // Binds one of the ports that were asked for, with the near end's key put into the options, and tells the
  // near end. Where none is free, it tells that, and the listener is not open.
  Listener listen(const asio::any_io_executor& executor, Options options) const;

  // Posts one of the two, once: the near end has hung up, or it wants to go on through ssh.
  void watch(const asio::any_io_executor& executor, std::function<void()> on_hangup,
             std::function<void()> on_fallback = {});

 private:
  Request request_;
  Descriptor stop_;
  std::thread watcher_;
};

}  // namespace haul::tools
