// Stands between the sampler and a user's compiled model.
#include <cstring>
#include <limits>
#include <vector>

#include "bindings/common.hpp"

namespace eigencal {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// The model gets copies, so it may change them. What it reads just past θ, or leaves unwritten, is
// NaN rather than a plausible number.
class GuardedModel {
 public:
  GuardedModel(std::uintptr_t function, std::uintptr_t context, std::size_t input_size,
               std::size_t parameter_count, std::size_t prediction_size)
      : function_(reinterpret_cast<ModelFunction>(function)),
        context_(reinterpret_cast<void*>(context)),
        parameter_count_(parameter_count),
        prediction_size_(prediction_size),
        t_(input_size),
        theta_(parameter_count, kNaN) {
    require(function != 0, "model: the function pointer is null.");
    theta_.insert(theta_.end(), kMargin, kNaN);
  }

  static int call(const double* t, Size n, const double* theta, double* prediction, void* context) {
    auto& self = *static_cast<GuardedModel*>(context);
    std::copy_n(t, self.t_.size(), self.t_.data());
    std::copy_n(theta, self.parameter_count_, self.theta_.data());
    fill_with_nan(prediction, self.prediction_size_);
    return self.function_(self.t_.data(), n, self.theta_.data(), prediction, self.context_);
  }

 private:
  static constexpr std::size_t kMargin = 256;

  // A double with every bit set is a NaN, and memset is vectorised however this file is built.
  static void fill_with_nan(double* values, std::size_t count) {
    std::memset(values, 0xff, count * sizeof(double));
  }

  ModelFunction function_;
  void* context_;
  std::size_t parameter_count_, prediction_size_;
  std::vector<double> t_, theta_;
};

}  // namespace

void bind_guarded_model(py::module_& module) {
  py::class_<GuardedModel>(module, "GuardedModel", py::module_local())
      .def(py::init<std::uintptr_t, std::uintptr_t, std::size_t, std::size_t, std::size_t>())
      .def_property_readonly("address", address_of<GuardedModel>);
  module.attr("CALL_GUARDED_MODEL") = address_of(ModelFunction{GuardedModel::call});
}

}  // namespace eigencal
