#include "bindings/kernel.hpp"

namespace eigencal {
namespace {

// Calls function(left (a, d), right (b, d), values), which returns (a, b).
class PythonCovariance final : public gp::CovarianceFunction {
 public:
  PythonCovariance(py::object function, Size count) : function_(function), count_(count) {}

  Size value_count() const override { return count_; }

  void add(const double* values, gp::Points left, gp::Points right, double* target,
           Size stride) const override {
    py::gil_scoped_acquire gil;
    const Doubles block(function_(copy_of(left), copy_of(right), Doubles(count_, values)));
    require_size(block, left.n * right.n, "a custom kernel's result");
    const double* entries = block.data();
    for (Size i = 0; i < left.n; ++i) {
      for (Size j = 0; j < right.n; ++j) target[i * stride + j] += entries[i * right.n + j];
    }
  }

 private:
  static Doubles copy_of(gp::Points points) {
    Doubles copy({points.n, points.dimensions});
    double* next = copy.mutable_data();
    for (Size i = 0; i < points.n; ++i) {
      for (Size k = 0; k < points.dimensions; ++k) *next++ = points.axis(k)[i];
    }
    return copy;
  }

  const py::object function_;
  const Size count_;
};

}  // namespace

gp::Kernel as_kernel(const py::tuple& families) {
  require(families.size() <= kMostTerms, "kernel: has too many terms.");
  gp::Kernel kernel;
  for (const py::handle family : families) {
    if (py::isinstance<py::tuple>(family)) {
      const auto [function, count] = family.cast<std::pair<py::object, Size>>();
      require(count >= 0 && count <= INT32_MAX, "family: the number of values is out of range.");
      kernel.add(std::make_shared<PythonCovariance>(function, count));
    } else {
      const int code = family.cast<int>();
      require(code >= 0 && code < int(gp::Family::kCustom),
              "family: " + std::to_string(code) + " is unknown.");
      kernel.add(gp::Family(code));
    }
  }
  return kernel;
}

gp::Points as_points(const Coordinates& t, const gp::Kernel& kernel) {
  require((t.ndim() == 1 || t.ndim() == 2) && t.size() > 0,
          "t: expected shape (n,) or (n, d), not empty.");
  // Sorting is undefined with a NaN.
  require(are_finite(t.data(), t.size()), "t: every value must be finite.");
  const Size dimensions = t.ndim() == 2 ? t.shape(1) : 1;
  require(dimensions == 1 || !kernel.has(gp::Family::kDampedCosine),
          "t: has points in " + std::to_string(dimensions) +
              " dimensions, but DampedCosine is a covariance in one only. Choose another kernel.");
  return {t.data(), t.shape(0), dimensions};
}

}  // namespace eigencal
