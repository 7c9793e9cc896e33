// Gives a Python callable the ModelFunction signature.
#include <vector>

#include "bindings/common.hpp"

namespace eigencal {
namespace {

struct PythonModel {
  py::object function;
  std::vector<py::ssize_t> input_shape;
  Size parameter_count, prediction_size;
  py::object convert;  // Turns any other result into doubles of the right shape, or raises.
  std::vector<py::ssize_t> output_shape;
  py::object error = py::none();

  bool is_ready(const py::object& result) const {
    if (!py::isinstance<Doubles>(result)) return false;
    const auto array = py::reinterpret_borrow<py::array>(result);
    return std::equal(output_shape.begin(), output_shape.end(), array.shape(),
                      array.shape() + array.ndim());
  }

  // The callable gets copies, so it may keep or change its arguments.
  void predict(const double* t, const double* theta, double* prediction) const {
    py::object result = function(Doubles(input_shape, t), Doubles(parameter_count, theta));
    const Doubles values(is_ready(result) ? result : convert(result));
    std::copy_n(values.data(), std::min<Size>(values.size(), prediction_size), prediction);
  }
};

int call_python_model(const double* t, Size, const double* theta, double* prediction,
                      void* context) {
  auto& model = *static_cast<PythonModel*>(context);
  py::gil_scoped_acquire gil;
  try {
    model.predict(t, theta, prediction);
    return kOk;
  } catch (py::error_already_set& raised) {
    model.error = raised.value();
    if (raised.trace()) PyException_SetTraceback(model.error.ptr(), raised.trace().ptr());
  } catch (const std::exception&) {
    model.error = py::none();
  }
  return kCallbackFailed;
}

PythonModel make_python_model(py::object function, const Doubles& t, Size parameter_count,
                              const Doubles& observations, py::object convert) {
  return {function,        {t.shape(), t.shape() + t.ndim()},
          parameter_count, observations.size(),
          convert,         {observations.shape(), observations.shape() + observations.ndim()}};
}

}  // namespace

void bind_python_model(py::module_& module) {
  py::class_<PythonModel>(module, "PythonModel", py::module_local())
      .def(py::init(&make_python_model))
      .def_readwrite("error", &PythonModel::error)
      .def_property_readonly("address", address_of<PythonModel>);
  module.attr("CALL_PYTHON_MODEL") = address_of(ModelFunction{call_python_model});
}

}  // namespace eigencal
