#include "tools/router/forwarder.hpp"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <thread>

namespace haul::tools {
namespace {

// The router wakes for each packet while that takes under a quarter of a core. Beyond that it rests between
// turns and handles batches. It saves up while traffic is light, so that a train is timed packet by packet.
constexpr int kTimePerWork = 4;
constexpr Duration kCostOfWaking = 15us;  // in a virtual machine
constexpr Duration kSavings = 20ms;
// However much work there is, turns are this close: a twentieth of the delay, within these bounds.
constexpr Duration kMinTick = 50us;
constexpr Duration kMaxTick = 250us;
constexpr int kTicksPerDelay = 20;

Duration thread_time() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

int catch_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGINT);
  ::sigaddset(&signals, SIGTERM);
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return ::signalfd(-1, &signals, SFD_CLOEXEC);
}

// Time spent waiting for a processor turns into bursts that the link never had. Each request may be refused.
void ask_for_prompt_wake_ups() {
  ::prctl(PR_SET_TIMERSLACK, 1UL);
  const bool user_chose = ::getpriority(PRIO_PROCESS, 0) != 0 || ::sched_getscheduler(0) != SCHED_OTHER;
  if (user_chose) return;
  const sched_param lowest{.sched_priority = 1};
  if (::sched_setscheduler(0, SCHED_RR, &lowest) == 0) return;
  // struct sched_attr. From Linux 6.12, a thread with a short slice runs as soon as it wakes.
  struct {
    std::uint32_t size = 48;
    std::uint32_t policy = SCHED_OTHER;
    std::uint64_t flags = 0;
    std::int32_t nice = 0;
    std::uint32_t priority = 0;
    std::uint64_t slice_ns = 300'000;
    std::array<std::uint64_t, 2> unused{};
  } attributes;
  ::syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace

double Forwarder::Totals::late_share() const {
  return router::Counters{.arrived = links[kForward].arrived + links[kBack].arrived}.share(late);
}

Forwarder::Totals Forwarder::Totals::operator-(const Totals& earlier) const {
  return {.links = {links[kForward] - earlier.links[kForward], links[kBack] - earlier.links[kBack]},
          .late = late - earlier.late,
          .host_drops = host_drops - earlier.host_drops,
          .processor_time = processor_time - earlier.processor_time};
}

Forwarder::Forwarder(Ends& ends, const router::LinkConfig& link, std::uint64_t seed)
    : ends_(ends),
      signals_(opened(catch_signals(), "cannot wait for signals")),
      tick_(std::clamp(link.delay / kTicksPerDelay, kMinTick, kMaxTick)),
      start_(Time::clock::now()),
      links_{router::Link(link, start_, seed),
             router::Link(router::reversed(link), start_, Random(seed).next())},
      now_(start_) {
  for (const int descriptor : ends.descriptors()) watched_.push_back({.fd = descriptor, .events = POLLIN});
  watched_.push_back({.fd = signals_.get(), .events = POLLIN});
  ask_for_prompt_wake_ups();
}

bool Forwarder::run_until(Duration time) {
  const Time end = start_ + time;
  do {
    if (is_drained_) rest();
    wait(std::min({end, links_[kForward].deadline(), links_[kBack].deadline()}));
    take_arrivals();
    deliver(kForward);
    deliver(kBack);
    if (watched_.back().revents != 0) return false;
  } while (now_ < end);
  return true;
}

Forwarder::Totals Forwarder::totals() {
  return {.links = {links_[kForward].counters(now_), links_[kBack].counters(now_)},
          .late = late_,
          .host_drops = ends_.host_drops(),
          .processor_time = thread_time()};
}

void Forwarder::rest() {
  const Duration work = Time::clock::now() - now_ + kCostOfWaking;
  next_turn_ = std::max(next_turn_, now_ - kSavings) + std::min(tick_, kTimePerWork * work);
  std::this_thread::sleep_until(next_turn_);
}

void Forwarder::wait(Time until) {
  const Duration left = std::max(Duration::zero(), until - Time::clock::now());
  const timespec timeout{.tv_sec = left / 1s, .tv_nsec = (left % 1s).count()};
  if (::ppoll(watched_.data(), watched_.size(), &timeout, nullptr) < 0 && errno != EINTR) {
    throw std::system_error(errno, std::generic_category(), "cannot wait for packets");
  }
}

void Forwarder::take_arrivals() {
  const Time now = Time::clock::now();
  if (std::exchange(is_drained_, true)) drained_at_ = now;
  for (std::size_t i = 0; i + 1 < watched_.size(); ++i) {
    if (watched_[i].revents != 0 && !ends_.read(i, now, arrivals_)) is_drained_ = false;
  }
  const Time earliest = std::exchange(now_, std::max(now_, now));
  for (const Direction direction : {kForward, kBack}) {
    std::vector<router::TimedPacket>& list = arrivals_[direction];
    if (now - drained_at_ > kTolerance) late_ += list.size();
    // Each socket gives its packets in order, but they are read one socket after another.
    const auto time = &router::TimedPacket::time;
    if (!std::ranges::is_sorted(list, {}, time)) std::ranges::stable_sort(list, {}, time);
    for (router::TimedPacket& arrival : list) {
      now_ = std::max(now_, arrival.time);
      links_[direction].send(std::max(earliest, arrival.time), std::move(arrival.packet));
    }
    list.clear();
  }
}

void Forwarder::deliver(Direction direction) {
  router::Link& link = links_[direction];
  while (auto packet = link.receive(now_ - kTolerance)) departures_.push_back(std::move(*packet));
  late_ += departures_.size();
  while (auto packet = link.receive(now_)) departures_.push_back(std::move(*packet));
  ends_.write(direction, departures_);
  departures_.clear();
}

}  // namespace haul::tools
