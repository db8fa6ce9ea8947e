// The published controllers, each in the file of its name. See Entry::configure.
#pragma once

#include "base/spec.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

ControllerFactory configure_cubic(Spec& spec);
ControllerFactory configure_reno(Spec& spec);

}  // namespace haul::cc
