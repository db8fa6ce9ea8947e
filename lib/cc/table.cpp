#include "cc/table.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "base/text.hpp"
#include "cc/laws.hpp"

namespace haul {
namespace cc {
namespace {

constexpr bool kLossBased = true;

constexpr std::array kTable = {
    Entry{"auto", "",
          "The default: finds the rate in three round trips, keeps the queue short, bears random loss",
          configure_auto},
    Entry{"fixed", "rate=RATE, breaker=20%", "A set rate, until loss stays above the breaker for 3 s",
          configure_fixed},

    Entry{"kfast", "alpha=PACKETS, beta=PACKETS_PER_SECOND; both follow the rate unless given",
          "Keeps a short queue and an even share, and bears random loss", configure_kfast},
    Entry{"itcp", "low=1, high=20, switch=19, beta=0.5",
          "Reno on slow paths, twenty times as quick to grow on fast ones", configure_itcp, kLossBased},
    Entry{"nmkc", "alpha=RATE, which follows the rate unless given; beta=0.9",
          "Takes its rate from \"haul router --feedback\"; max-min shares", configure_nmkc},
    Entry{"cubic", "", "CUBIC, as in most TCP stacks", configure_cubic, kLossBased},
    Entry{"reno", "", "Classic TCP", configure_reno, kLossBased},
    Entry{"hstcp", "", "HighSpeed TCP, a baseline", configure_hstcp, kLossBased},
    Entry{"scalable", "", "Scalable TCP, a baseline", configure_scalable, kLossBased},
    Entry{"bic", "", "BIC, a baseline", configure_bic, kLossBased},
    Entry{"fast", "alpha=PACKETS, gamma=0.5", "FAST TCP, the baseline of kfast", configure_fast},
    Entry{"mkc", "alpha=RATE, which follows the rate unless given; beta=0.9",
          "Max-min Kelly control, the baseline of nmkc", configure_mkc},
};

std::string names(bool loss_based_only) {
  std::vector<std::string_view> list;
  for (const Entry& entry : kTable) {
    if (entry.loss_based || !loss_based_only) list.push_back(entry.name);
  }
  return joined(list);
}

const Entry& find(const Spec& spec) {
  std::string_view name = spec.name();
  const bool delayed = name.ends_with('+');
  if (delayed) name.remove_suffix(1);
  const auto* found = std::ranges::find(kTable, name, &Entry::name);
  if (found == kTable.end()) {
    throw std::invalid_argument("unknown controller \"" + spec.name() + "\"; choose cubic+ or one of " +
                                names(false));
  }
  if (delayed && !found->loss_based) spec.reject("\"+\" goes only after a loss-based name: " + names(true));
  return *found;
}

}  // namespace

std::span<const Entry> table() { return kTable; }

std::string help() {
  constexpr std::size_t kColumn = 12;
  std::string text;
  const auto add = [&text](std::string_view name, std::string_view description, std::string_view parameters) {
    text.append("  ").append(name).append(kColumn - 2 - name.size(), ' ').append(description).append("\n");
    if (!parameters.empty()) text.append(kColumn + 2, ' ').append(parameters).append("\n");
  };
  for (const Entry& entry : kTable) add(entry.name, entry.description, entry.parameters);
  add("cubic+", "CUBIC that keeps a deep buffer nearly empty",
      "period=TIME, threshold=TIME; both follow the path unless given");
  return text + "The loss-based controllers (" + names(true) + ") all take the \"+\",\n" +
         "tolerate=FRACTION (of random loss) and max_ssthresh=PACKETS.\n";
}

std::optional<std::string> missing_feedback(const Statistics& statistics) {
  const bool asks = statistics.controller == "nmkc" || statistics.controller == "mkc";
  if (!asks || statistics.feedback || statistics.bytes_acked == 0) return std::nullopt;
  return "no router feedback came, so " + statistics.controller +
         " went by its own measurements of delay and loss; it needs \"haul router --feedback\" at the "
         "bottleneck";
}

}  // namespace cc

ControllerFactory controller(std::string_view spec) {
  Spec parsed(spec);
  ControllerFactory factory = cc::find(parsed).configure(parsed);
  parsed.finish();
  return factory;
}

}  // namespace haul
