// Kernels and their inputs, as they come from Python.
#pragma once

#include "bindings/common.hpp"
#include "gp/kernel.hpp"

namespace eigencal {

// (n,) or (n, d). Converted on the way in to the order that gp::Points has.
using Coordinates = py::array_t<double, py::array::f_style | kConverted>;

// As in core/limits.py. The filters index their square matrices of states with an int.
constexpr std::size_t kMostTerms = 100;

// From Kernel.families(): a Term of gp/kernels.py for each term.
gp::Kernel as_kernel(const py::tuple& families);

// Checks that they are finite and suit the kernel. The result borrows from `t`.
gp::Points as_points(const Coordinates& t, const gp::Kernel& kernel);

}  // namespace eigencal
