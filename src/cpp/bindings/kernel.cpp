#include "bindings/kernel.hpp"

#include "gp/covariance/derived.hpp"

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

gp::Family as_family(py::handle family) {
  const int code = family.cast<int>();
  require(code >= 0 && code < int(gp::Family::kCustom),
          "family: " + std::to_string(code) + " is unknown.");
  return gp::Family(code);
}

std::shared_ptr<const gp::CovarianceFunction> as_conditioned(const py::tuple& term) {
  const auto [families, places, weights, flat, exact, neighbours] =
      term.cast<std::tuple<py::tuple, Coordinates, Doubles, Doubles, Size, Size>>();
  gp::Kernel kernel = as_kernel(families);
  const gp::Points points = as_points(places, kernel);
  require(weights.ndim() == 2 && weights.shape(1) == points.n,
          "weights: expected shape (sums, places).");
  require(neighbours >= 0 && neighbours < points.n, "neighbours: is out of range.");
  require(flat.size() == 0 || (points.dimensions == 1 && gp::may_have_slope(kernel)),
          "kernel: has no slope.");
  return gp::conditioned(std::move(kernel), {points,
                                             weights.data(),
                                             weights.shape(0),
                                             {flat.data(), flat.data() + flat.size()},
                                             exact,
                                             neighbours});
}

std::shared_ptr<const gp::CovarianceFunction> as_function(const py::tuple& term) {
  if (term.size() == 6) return as_conditioned(term);
  const auto [first, count] = term.cast<std::pair<py::object, Size>>();
  const bool is_built_in = py::isinstance<py::int_>(first);
  require(count >= is_built_in && count <= INT32_MAX,
          "family: the number of values is out of range.");
  if (is_built_in) return gp::with_axis_lengths(as_family(first), count);
  return std::make_shared<PythonCovariance>(first, count);
}

}  // namespace

gp::Kernel as_kernel(const py::tuple& families) {
  require(families.size() <= kMostTerms, "kernel: has too many terms.");
  gp::Kernel kernel;
  for (const py::handle family : families) {
    if (py::isinstance<py::tuple>(family)) {
      kernel.add(as_function(family.cast<py::tuple>()));
    } else {
      kernel.add(as_family(family));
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
  for (const gp::Term& term : kernel.terms) {
    const Size own = term.function ? term.function->dimensions() : 0;
    require(own == 0 || own == dimensions,
            "t: has points in " + std::to_string(dimensions) +
                " dimension(s), but the kernel's lengths or pinned places are for " +
                std::to_string(own) +
                ". Give tau one length for each input, and write places in a plane as [[x, y]].");
  }
  return {t.data(), t.shape(0), dimensions};
}

}  // namespace eigencal
