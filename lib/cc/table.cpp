#include "cc/table.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "cc/laws.hpp"

namespace haul {
namespace cc {
namespace {

constexpr std::array kTable = {
    Entry{"auto", "", "The default", configure_cubic},

    Entry{"cubic", "", "CUBIC, as in most TCP stacks", configure_cubic},
    Entry{"reno", "", "Classic TCP", configure_reno},
};

const Entry& find(const std::string& name) {
  const auto* found = std::ranges::find(kTable, name, &Entry::name);
  if (found != kTable.end()) return *found;
  std::string names;
  for (const Entry& entry : kTable) names.append(names.empty() ? "" : ", ").append(entry.name);
  throw std::invalid_argument("unknown controller \"" + name + "\"; choose one of " + names);
}

}  // namespace

std::span<const Entry> table() { return kTable; }

std::string help() {
  constexpr std::size_t kColumn = 12;
  std::string text;
  for (const Entry& entry : kTable) {
    text.append("  ").append(entry.name).append(kColumn - 2 - entry.name.size(), ' ');
    text.append(entry.description).append("\n");
    if (!entry.parameters.empty()) text.append(kColumn + 2, ' ').append(entry.parameters).append("\n");
  }
  return text;
}

}  // namespace cc

ControllerFactory controller(std::string_view spec) {
  Spec parsed(spec);
  ControllerFactory factory = cc::find(parsed.name()).configure(parsed);
  parsed.finish();
  return factory;
}

}  // namespace haul
