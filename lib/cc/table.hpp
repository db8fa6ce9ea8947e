// The built-in controllers.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/spec.hpp"
#include "haul/controller.hpp"
#include "haul/statistics.hpp"

namespace haul::cc {

struct Entry {
  std::string_view name;
  std::string_view parameters;  // with their defaults, for --help
  std::string_view description;
  // Reads the parameters from the spec, so that a mistake shows before any connection is made.
  ControllerFactory (*configure)(Spec& spec);
  bool loss_based = false;  // a "+" after the name adds the delayed-update module
};

std::span<const Entry> table();

// The table as text for --help.
std::string help();

// A warning for the user, where the controller has moved data without the router feedback that it asks for.
std::optional<std::string> missing_feedback(const Statistics& statistics);

}  // namespace haul::cc
