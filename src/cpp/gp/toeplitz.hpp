// A stationary kernel on a uniform grid, as the corner of a circulant. No matrix is stored.
#pragma once

#include "gp/assembly.hpp"
#include "gp/circulant.hpp"
#include "gp/operator.hpp"

namespace eigencal::gp {

class ToeplitzCovariance final : public Operator {
 public:
  static Size capacity(Size n) { return Circulant::size_for(2 * n - 1); }

  ToeplitzCovariance(const Kernel& kernel, Size n, double step)
      : kernel_(kernel),
        n_(n),
        circulant_(capacity(n)),
        lags_(simd::padded(n)),
        column_(simd::padded(n)),
        spectrum_(capacity(n)) {
    for (Size i = 0; i < simd::padded(n); ++i) lags_[i] = double(std::min(i, n - 1)) * step;
  }

  void assemble(const double* values) override {
    covariance_at_lags(kernel_, values, lags_.data(), simd::padded(n_), column_.data());
    // A kernel that dies away needs less room to keep the two ends apart.
    Size reach = n_;
    while (reach > 1 && std::abs(column_[reach - 1]) <= 1e-20 * column_[0]) --reach;
    circulant_.diagonalise(Circulant::size_for(n_ + reach - 1), column_.data(), reach,
                           spectrum_.data());
  }

  void multiply(Columns vectors, Size count, Columns products) override {
    circulant_.multiply(spectrum_.data(), vectors, count, n_, products);
  }

  // The spectral density near a frequency from 0 to ½, in cycles a step.
  double density(double frequency) const {
    return spectrum_[circulant_.slot(Size(frequency * double(circulant_.size()) + 0.5))];
  }

  // Writes `gain` of each of the circulant's eigenvalues, for filter().
  template <typename Gain>
  void design(Gain gain, double* gains) const {
    std::transform(spectrum_.data(), spectrum_.data() + circulant_.size(), gains, gain);
  }

  void filter(const double* gains, Columns vectors, Size count) {
    circulant_.multiply(gains, vectors, count, n_, vectors);
  }

 private:
  const Kernel kernel_;
  const Size n_;
  Circulant circulant_;
  Buffer lags_, column_, spectrum_;
};

}  // namespace eigencal::gp
