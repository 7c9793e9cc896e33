// The `device` noise model, for Python and for Numba.
#include "device/device.hpp"

#include "bindings/common.hpp"
#include "device/ideal.hpp"

namespace eigencal {
namespace {

using device::DeviceLikelihood;

// `columns` holds the arrays of a Record as rows, in its order. The phase times may be left off.
std::unique_ptr<DeviceLikelihood> make(const Doubles& columns, double range, bool shot_share) {
  require(columns.ndim() == 2 && (columns.shape(0) == 5 || columns.shape(0) == 6) &&
              columns.shape(1) > 0,
          "columns: expected shape (5, n) or (6, n).");
  require(range > 1e-140 && range < 1e140, "The data's range is too small or too large to fit.");
  const Size n = columns.shape(1);
  const double* first = columns.data();
  return device::make_likelihood({n, first, first + n, first + 2 * n, first + 3 * n, first + 4 * n,
                                  columns.shape(0) == 6 ? first + 5 * n : nullptr, range,
                                  shot_share});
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

Doubles pointwise(DeviceLikelihood& likelihood, const Doubles& alpha, const Doubles& prediction) {
  check_arguments(likelihood, alpha, prediction);
  Doubles found(likelihood.whitened_size());
  raise_unless_ok(likelihood.pointwise(alpha.data(), prediction.data(), found.mutable_data()));
  return found;
}

// `arguments` has a row for each of the form's numbers: a constant, two slots and their weights.
// θ's length is not known yet, and the models take the slots from its list of names.
device::Ideal make_ideal(int form, const Doubles& arguments, const Doubles& t, bool with_rows) {
  require(0 <= form && form <= device::Ideal::kRabi, "form: is unknown.");
  require(arguments.ndim() == 2 && arguments.shape(1) == 5, "arguments: expected (count, 5).");
  std::vector<device::Argument> numbers;
  for (const double* row = arguments.data(); row < arguments.data() + arguments.size(); row += 5) {
    require(row[1] >= 0 && row[2] >= 0 && row[1] + row[2] < 1e9, "slots: expected indices.");
    numbers.push_back({row[0], {Size(row[1]), Size(row[2])}, {row[3], row[4]}});
  }
  return device::make_ideal(device::Ideal::Form(form), numbers, t.data(), t.size(), with_rows);
}

}  // namespace

void bind_device(py::module_& module) {
  py::class_<DeviceLikelihood, Likelihood>(module, "DeviceLikelihood", py::module_local())
      .def(py::init(&make), py::arg("columns"), py::arg("range"), py::arg("shot_share") = false)
      .def("pointwise", pointwise, py::arg("alpha"), py::arg("prediction"))
      .def("smooth", smooth, py::arg("alpha"), py::arg("prediction"), py::arg("normals"));
  py::class_<device::Ideal>(module, "Ideal", py::module_local())
      .def(py::init(&make_ideal))
      .def_property_readonly("address", address_of<device::Ideal>);
  module.attr("IDEAL_SIGNAL") = address_of(device::ideal_signal);
}

}  // namespace eigencal
