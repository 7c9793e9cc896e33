// Gives a Python callable the signatures of a ModelFunction and of a BatchFunction.
#include <vector>

#include "bindings/common.hpp"

namespace eigencal {
namespace {

// A batch costs two calls, with its check. One that outgrows the cache is slower than a loop.
constexpr Size kFewestSets = 4, kMostValues = 1 << 19;
// Of a prediction's range, and of each value. NumPy may round a column otherwise than a number.
constexpr double kOfRange = 1e-10, kOfValue = 1e-14;

bool agree(const std::vector<double>& alone, const double* batched) {
  double low = INFINITY, high = -INFINITY;
  for (const double value : alone) {
    if (std::isfinite(value)) low = std::min(low, value), high = std::max(high, value);
  }
  const double slack = kOfRange * (high - low);
  return std::equal(alone.begin(), alone.end(), batched, [&](double a, double b) {
    if (!std::isfinite(a)) return !std::isfinite(b);
    return std::abs(a - b) <= slack + kOfValue * std::abs(a);
  });
}

// The callable gets copies, so it may keep or change its arguments.
class PythonModel {
 public:
  // `convert(result)` and `convert(result, sets)` give doubles of the right shape, or raise.
  PythonModel(py::object function, const Doubles& t, Size parameter_count, Size series, Size points,
              py::object convert)
      : function_(std::move(function)),
        convert_(std::move(convert)),
        input_shape_(t.shape(), t.shape() + t.ndim()),
        parameter_count_(parameter_count),
        series_(series),
        points_(points) {}

  static int call(const double* t, Size, const double* theta, double* prediction, void* context) {
    auto& self = *static_cast<PythonModel*>(context);
    py::gil_scoped_acquire gil;
    try {
      self.predict(t, theta, prediction);
      return kOk;
    } catch (py::error_already_set& raised) {
      self.keep(raised);
    } catch (const std::exception&) {
      self.error = py::none();
    }
    return kCallbackFailed;
  }

  // One failure or one wrong row ends the batches for good. The loop then meets any true error.
  static int call_batch(const double* t, Size count, const double* const* thetas,
                        double* const* predictions, void* context) {
    auto& self = *static_cast<PythonModel*>(context);
    if (!self.broadcasts || count < kFewestSets) return kDeclined;
    if (count * self.series_ * self.points_ > kMostValues) return kDeclined;
    py::gil_scoped_acquire gil;
    self.broadcasts = false;
    try {
      self.predict_batch(t, count, thetas, predictions);
      self.broadcasts = self.matches_loop(t, count, thetas, predictions);
    } catch (py::error_already_set& raised) {
      if (raised.matches(PyExc_Exception)) return kDeclined;
      self.keep(raised);  // Such as Ctrl-C.
      return kCallbackFailed;
    } catch (const std::exception&) {
    }
    return self.broadcasts ? int(kOk) : kDeclined;
  }

  py::object error = py::none();
  bool broadcasts = true;  // As far as is known.

 private:
  static bool has_shape(const py::object& result, std::initializer_list<py::ssize_t> shape) {
    if (!py::isinstance<Doubles>(result)) return false;
    const auto array = py::reinterpret_borrow<py::array>(result);
    return std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim());
  }

  void predict(const double* t, const double* theta, double* prediction) const {
    py::object result = function_(Doubles(input_shape_, t), Doubles(parameter_count_, theta));
    const bool is_ready =
        series_ == 1 ? has_shape(result, {points_}) : has_shape(result, {series_, points_});
    const Doubles values(is_ready ? result : convert_(result));
    require_size(values, series_ * points_, "prediction");
    std::copy_n(values.data(), values.size(), prediction);
  }

  // Each parameter is a column, (count, 1), and each series comes back as (count, points).
  void predict_batch(const double* t, Size count, const double* const* thetas,
                     double* const* predictions) const {
    Doubles columns({parameter_count_, count, Size(1)});
    double* entry = columns.mutable_data();
    for (Size index = 0; index < parameter_count_; ++index) {
      for (Size set = 0; set < count; ++set) *entry++ = thetas[set][index];
    }
    py::object result = function_(Doubles(input_shape_, t), columns);
    const bool is_ready = series_ == 1 && has_shape(result, {count, points_});
    const Doubles values(is_ready ? result : convert_(result, count));
    require_size(values, series_ * count * points_, "predictions");
    for (Size row = 0; row < series_ * count; ++row) {
      std::copy_n(values.data() + row * points_, points_,
                  predictions[row % count] + row / count * points_);
    }
  }

  // A mean, a maximum or a branch can mix the sets up, and perhaps only at some values. So the
  // first sets are all checked, and then one of every batch.
  bool matches_loop(const double* t, Size count, const double* const* thetas,
                    double* const* predictions) {
    alone_.resize(series_ * points_);
    const Size first = batches_ % count, last = batches_ ? first + 1 : std::min(count, kMostSets);
    ++batches_;
    for (Size set = first; set < last; ++set) {
      predict(t, thetas[set], alone_.data());
      if (!agree(alone_, predictions[set])) return false;
    }
    return true;
  }

  void keep(const py::error_already_set& raised) {
    error = raised.value();
    if (raised.trace()) PyException_SetTraceback(error.ptr(), raised.trace().ptr());
  }

  const py::object function_, convert_;
  const std::vector<py::ssize_t> input_shape_;
  const Size parameter_count_, series_, points_;
  Size batches_ = 0;
  std::vector<double> alone_;
};

}  // namespace

void bind_python_model(py::module_& module) {
  py::class_<PythonModel>(module, "PythonModel", py::module_local())
      .def(py::init<py::object, const Doubles&, Size, Size, Size, py::object>())
      .def_readwrite("error", &PythonModel::error)
      .def_readonly("broadcasts", &PythonModel::broadcasts)
      .def_property_readonly("address", address_of<PythonModel>);
  module.attr("CALL_PYTHON_MODEL") = address_of(ModelFunction{PythonModel::call});
  module.attr("CALL_PYTHON_BATCH") = address_of(BatchFunction{PythonModel::call_batch});
}

}  // namespace eigencal
