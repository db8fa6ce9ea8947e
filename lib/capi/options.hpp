#pragma once

#include <string>

#include "haul/haul.h"
#include "haul/options.hpp"

struct haul_options : haul::Options {};

namespace haul::capi {

// Into the caller's HAUL_KEY_SIZE bytes.
void copy_key(const std::string& text, char* out);

}  // namespace haul::capi
