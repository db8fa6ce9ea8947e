// The built-in controllers.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "base/spec.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

struct Entry {
  std::string_view name;
  std::string_view parameters;  // with their defaults, for --help
  std::string_view description;
  // Reads the parameters from the spec, so that a mistake shows before any connection is made.
  ControllerFactory (*configure)(Spec& spec);
};

std::span<const Entry> table();

// The table as text for --help.
std::string help();

}  // namespace haul::cc
