// Checks of whole arrays, a register at a time. The bindings call them too.
#pragma once

#include "status.hpp"

namespace eigencal {

bool are_finite(const double* values, Size count);
bool are_ascending(const double* values, Size count);  // Equal neighbours count.

}  // namespace eigencal
