// What all bindings share. They check shapes, call a kernel, and raise on a bad status.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstdint>
#include <stdexcept>
#include <string>

#include "status.hpp"

namespace eigencal {

namespace py = pybind11;

// Converts any dtype, strides and alignment on the way in.
constexpr int kConverted = int(py::array::forcecast) | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
using Doubles = py::array_t<double, py::array::c_style | kConverted>;

// std::invalid_argument reaches Python as InputError.
inline void require(bool condition, const std::string& message) {
  if (!condition) throw std::invalid_argument(message);
}

inline void require_size(const py::array& array, Size size, const std::string& name) {
  require(array.size() == size, name + ": expected " + std::to_string(size) + " values, got " +
                                    std::to_string(array.size()) + ".");
}

inline void raise_unless_ok(int status) {
  if (status != kOk) py::module_::import("eigencal.native.status").attr("raise_for")(status);
}

template <typename Call>
void run_without_gil(Call call) {
  Status status;
  {
    py::gil_scoped_release release;
    status = call();
  }
  raise_unless_ok(status);
}

// For Numba, which takes functions and workspaces as integers so that its cache stays valid.
template <typename Target>
std::uintptr_t address_of(Target* target) {
  return reinterpret_cast<std::uintptr_t>(target);
}

void bind_doors(py::module_& module);
void bind_python_model(py::module_& module);
void bind_gp(py::module_& module);
void bind_conditioning(py::module_& module);
void bind_lindblad(py::module_& module);
void bind_device(py::module_& module);
void bind_open_system(py::module_& module);
void bind_jitted_gp(py::module_& module);
void bind_guarded_model(py::module_& module);

}  // namespace eigencal
