// The built-in controllers, each in the file of its name. See Entry::configure.
#pragma once

#include "base/spec.hpp"
#include "haul/controller.hpp"

namespace haul::cc {

ControllerFactory configure_auto(Spec& spec);
ControllerFactory configure_bic(Spec& spec);
ControllerFactory configure_cubic(Spec& spec);
ControllerFactory configure_fast(Spec& spec);
ControllerFactory configure_fixed(Spec& spec);
ControllerFactory configure_hstcp(Spec& spec);
ControllerFactory configure_itcp(Spec& spec);
ControllerFactory configure_kfast(Spec& spec);
ControllerFactory configure_mkc(Spec& spec);
ControllerFactory configure_nmkc(Spec& spec);
ControllerFactory configure_reno(Spec& spec);
ControllerFactory configure_scalable(Spec& spec);

}  // namespace haul::cc
