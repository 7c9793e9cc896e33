// A stationary kernel on a uniform grid, as the corner of a circulant. No matrix is stored.
#pragma once

#include <optional>

#include "gp/covariance/assembly.hpp"
#include "gp/covariance/operator.hpp"
#include "linalg/circulant.hpp"
#include "linalg/panels.hpp"

namespace eigencal::gp {

class ToeplitzCovariance final : public Operator {
 public:
  static Size capacity(Size n) { return Circulant::size_for(2 * n - 1); }

  // Given `panels`, it acts on their coefficients instead of on values at the points.
  ToeplitzCovariance(const Kernel& kernel, Size n, double step, std::optional<Panels> panels = {})
      : kernel_(kernel),
        n_(n),
        panels_(std::move(panels)),
        circulant_(capacity(n)),
        lags_(padded(n)),
        column_(padded(n)),
        spectrum_(capacity(n)),
        pair_(n + kWidth, 2) {
    for (Size i = 0; i < padded(n); ++i) lags_[i] = double(std::min(i, n - 1)) * step;
    set_to_zero(pair_, 2, n + kWidth);
  }

  void assemble(const double* values) override {
    covariance_at_lags(kernel_, values, lags_.data(), padded(n_), column_.data());
    // A kernel that dies away needs less room to keep the two ends apart.
    reach_ = n_;
    while (reach_ > 1 && std::abs(column_[reach_ - 1]) <= 1e-20 * column_[0]) --reach_;
    circulant_.diagonalise(Circulant::size_for(n_ + reach_ - 1), column_.data(), reach_,
                           spectrum_.data());
  }

  void multiply(Columns vectors, Size count, Columns products) override {
    filter(spectrum_.data(), vectors, count, products);
  }

  // Multiplies each frequency by its gain. May work in place.
  void filter(const double* gains, Columns vectors, Size count, Columns products) {
    if (!panels_) return circulant_.multiply(gains, vectors, count, n_, products);
    for (Size j = 0; j < count; j += 2) {
      const Size width = std::min<Size>(2, count - j);
      panels_->expand(vectors.from(j), width, pair_);
      circulant_.multiply(gains, pair_, width, n_, pair_);
      panels_->compress(pair_, width, products.from(j));
    }
  }

  // Writes the spectral density at each frequency, and returns how many there are.
  Size write_density(double* density) {
    // Cut off sharply at the end of the grid, a kernel would ripple over its whole spectrum.
    for (Size i = 0; i < reach_; ++i) {
      const double x = std::min(1.0, 1.25 * (1 - double(i) / double(n_)));
      pair_[0][i] = column_[i] * x * x * x * x * (35 - x * (84 - x * (70 - 20 * x)));
    }
    circulant_.diagonalise(circulant_.size(), pair_[0], reach_, density);
    return circulant_.size();
  }

  // Where a frequency from 0 to ½, in cycles a step, is among them.
  Size slot(double frequency) const {
    return circulant_.slot(Size(frequency * double(circulant_.size()) + 0.5));
  }

  // Writes a vector whose values at the points come from `write`.
  template <typename Write>
  void from_points(Write write, Columns vector) {
    write(panels_ ? pair_[0] : vector[0]);
    if (panels_) panels_->compress(pair_, 1, vector);
  }

  // Only with panels.
  void to_points(Columns coefficients, Size count, Columns vectors) {
    for (Size j = 0; j < count; ++j) {
      panels_->expand(coefficients.from(j), 1, pair_);
      std::copy_n(pair_[0], padded(n_), vectors[j]);
    }
  }

 private:
  const Kernel kernel_;
  const Size n_;
  const std::optional<Panels> panels_;
  Circulant circulant_;
  Buffer lags_, column_, spectrum_;
  Matrix pair_;
  Size reach_ = 0;  // The lags that matter.
};

}  // namespace eigencal::gp
