#include "router/config.hpp"

namespace haul::router {

LinkConfig reversed(const LinkConfig& forward) {
  LinkConfig back = forward;
  back.rate = forward.reverse_rate.value_or(forward.rate);
  back.loss = forward.reverse_loss;
  back.aggregation = forward.ack_aggregation;
  for (Change& change : back.changes) {
    change.loss.reset();
    if (forward.reverse_rate) change.rate.reset();
  }
  return back;
}

}  // namespace haul::router
