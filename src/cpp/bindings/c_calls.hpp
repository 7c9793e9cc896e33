// For the C functions that users' jitted code calls.
//
// Numba's caches outlive an upgrade, and look these functions up by name. So when a signature
// changes, the number in its name must change too.
#pragma once

#include <exception>
#include <new>

#include "bindings/common.hpp"

namespace eigencal {

// Offers a function under a name that PyCapsule_Import finds, as jit/_linking.py expects.
#define EIGENCAL_OFFER(module, name, call) \
  module.attr(name) = py::capsule(reinterpret_cast<void*>(call), "eigencal._native.core." name)

template <typename Call>
int without_throwing(Call call) noexcept {
  try {
    return call();
  } catch (const std::bad_alloc&) {
    return kOutOfMemory;
  } catch (const std::exception&) {
    return kInvalidArgument;
  }
}

}  // namespace eigencal
