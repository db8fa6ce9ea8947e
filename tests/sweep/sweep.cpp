// sweep FIRST_SEED COUNT [MAX_RATE [CONTROLLER]]: a lone flow on each of many random paths.
#include <algorithm>
#include <cstdio>
#include <iostream>

#include "tests/sweep/random_path.hpp"

namespace haul::sweep {
namespace {

constexpr double kGood = 0.85;
constexpr double kLeast = 0.5;

int run(std::uint64_t seed, std::uint64_t count, Rate max_rate, const std::string& cc) {
  std::vector<double> shares;
  std::vector<double> drops;
  for (const std::uint64_t end = seed + count; seed < end; ++seed) {
    const RandomPath path(seed, cc);
    if (path.scenario().links[0].rate > max_rate) continue;
    const sim::Period period = sim::run(path.scenario()).measured;
    const router::Counters& link = period.links[0];
    shares.push_back(period.flows[0].goodput / path.allowed());
    drops.push_back(link.share(link.overflowed + link.policed));
    std::printf("seed %4llu  goodput %5.1f%%  overflow %5.2f%%  p95 queue %6.1f ms  %s\n",
                static_cast<unsigned long long>(seed), 100 * shares.back(), 100 * drops.back(),
                milliseconds(link.queue_delay.percentile(0.95)), path.description().c_str());
    std::fflush(stdout);
  }
  if (shares.empty()) throw std::invalid_argument("no path is that slow");
  std::ranges::sort(shares);
  std::ranges::sort(drops);
  const double good =
      static_cast<double>(shares.end() - std::ranges::lower_bound(shares, kGood)) / shares.size();
  std::printf(
      "%zu paths: %.1f%% reach 85%%; goodput median %.1f%%, worst %.1f%%; overflow median %.2f%%, p95 "
      "%.2f%%\n",
      shares.size(), 100 * good, 100 * shares[shares.size() / 2], 100 * shares.front(),
      100 * drops[drops.size() / 2], 100 * drops[drops.size() * 95 / 100]);
  return good >= 0.95 && shares.front() >= kLeast ? 0 : 1;
}

}  // namespace
}  // namespace haul::sweep

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  try {
    return haul::sweep::run(std::stoull(arguments.at(0)), std::stoull(arguments.at(1)),
                            argc > 3 ? haul::parse_rate(arguments[2]) : haul::Rate::unlimited(),
                            argc > 4 ? arguments[3] : "auto");
  } catch (const std::logic_error& error) {
    std::cerr << "usage: sweep FIRST_SEED COUNT [MAX_RATE [CONTROLLER]]\n" << error.what() << '\n';
    return 2;
  }
}
