// What a kernel returns across the C boundary, where nothing may throw.
#pragma once

#include <cstdint>

namespace eigencal {

using Size = std::int64_t;

// Mirrored by Status in native/status.py.
enum Status : int {
  kOk = 0,
  kInvalidArgument = 1,  // A value outside the kernel's domain, or one that is not finite.
  kSingular = 2,         // The covariance has fewer usable directions than were asked for.
  kNotConverged = 3,     // An iterative solver did not reach its tolerance.
  kCallbackFailed = 4,   // A user's function raised.
  kOutOfMemory = 5,
};

}  // namespace eigencal
