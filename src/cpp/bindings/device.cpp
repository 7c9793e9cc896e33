// The `device` noise model, for Python and for Numba.
#include "device/device.hpp"

#include "bindings/common.hpp"
#include "device/ideal.hpp"

namespace eigencal {
namespace {

using device::DeviceLikelihood;

// `columns` holds the arrays of a Record as rows, in its order. The phase times may be left off.
std::unique_ptr<DeviceLikelihood> make(const Doubles& columns, double range) {
  require(columns.ndim() == 2 && (columns.shape(0) == 5 || columns.shape(0) == 6) &&
              columns.shape(1) > 0,
          "columns: expected shape (5, n) or (6, n).");
  require(range > 1e-140 && range < 1e140, "The data's range is too small or too large to fit.");
  const Size n = columns.shape(1);
  const double* first = columns.data();
  return device::make_likelihood({n, first, first + n, first + 2 * n, first + 3 * n, first + 4 * n,
                                  columns.shape(0) == 6 ? first + 5 * n : nullptr, range});
}

Doubles smooth(DeviceLikelihood& likelihood, const Doubles& alpha, const Doubles& prediction,
               const Doubles& normals) {
  check_arguments(likelihood, alpha, prediction);
  require_size(normals, 2 * likelihood.whitened_size(), "normals");
  Doubles states({likelihood.whitened_size(), Size(2)});
  raise_unless_ok(
      likelihood.smooth(alpha.data(), prediction.data(), normals.data(), states.mutable_data()));
  return states;
}

// θ's length is not known yet. The models take the positions from its list of names.
void require_positions(std::initializer_list<Size> positions) {
  require(std::min(positions) >= 0, "positions: expected indices.");
}

device::Fringe make_fringe(Size low, Size high, Size cosine, Size sine, Size offset, Size lifetime,
                           Size lag, double origin, bool with_rows) {
  require_positions({low, high, cosine, sine, offset, lag});
  return {low, high, cosine, sine, offset, lifetime, lag, origin, with_rows};
}

device::Decay make_decay(Size lifetime, Size start, Size end, double origin, double span) {
  require_positions({lifetime, start, end});
  return {lifetime, start, end, origin, span};
}

}  // namespace

void bind_device(py::module_& module) {
  py::class_<DeviceLikelihood, Likelihood>(module, "DeviceLikelihood", py::module_local())
      .def(py::init(&make), py::arg("columns"), py::arg("range"))
      .def("smooth", smooth, py::arg("alpha"), py::arg("prediction"), py::arg("normals"));
  py::class_<device::Fringe>(module, "Fringe", py::module_local())
      .def(py::init(&make_fringe))
      .def_property_readonly("address", address_of<device::Fringe>);
  py::class_<device::Decay>(module, "Decay", py::module_local())
      .def(py::init(&make_decay))
      .def_property_readonly("address", address_of<device::Decay>);
  module.attr("IDEAL_FRINGE") = address_of(device::ideal_fringe);
  module.attr("IDEAL_DECAY") = address_of(device::ideal_decay);
}

}  // namespace eigencal
