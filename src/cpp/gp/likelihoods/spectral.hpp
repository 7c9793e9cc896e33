// The leading-r likelihood of any kernel on any grid, from stored eigenvectors.
#pragma once

#include "gp/likelihoods/gaussian.hpp"
#include "gp/likelihoods/recent.hpp"
#include "gp/solvers/eigensolver.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/products.hpp"

namespace eigencal::gp {

class SpectralLikelihood final : public GaussianLikelihood {
 public:
  SpectralLikelihood(const Kernel& kernel, Grid grid, const Observations& data,
                     const Truncation& truncation)
      : GaussianLikelihood(kernel, std::move(grid), data, truncation.rank),
        solver_(make_eigensolver(kernel, grid_, truncation)),
        spectra_(kernel.value_count(), n_, rank_),
        shape_(kernel.value_count()),
        residuals_(n_, series_),
        components_(rank_, series_) {}

 private:
  struct Spectrum {
    Spectrum(Size n, Size rank) : values(rank), vectors(n, rank) {}
    Buffer values;
    Matrix vectors;
  };

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    const double noise = alpha[0] * alpha[0], scale = kernel_.split_scale(alpha + 1, shape_.data());
    const Status status = spectra_.select(shape_.data(), [&](Spectrum& spectrum) {
      return solver_->solve(shape_.data(), spectrum.values.data(), spectrum.vectors);
    });
    if (status != kOk) return status;
    const Spectrum& spectrum = spectra_.latest();
    const auto variance = [&](Size k) { return scale * spectrum.values[k] + noise; };
    if (!is_usable(spectrum.values[rank_ - 1], spectrum.values[0], n_)) return kSingular;

    for (Size s = 0; s < series_; ++s) write_residuals(prediction, s, 0, n_, residuals_[s]);
    dot_products(spectrum.vectors, rank_, residuals_, series_, n_, components_);
    NormalSum density;
    for (Size s = 0; s < series_; ++s) {
      for (Size k = 0; k < rank_; k += kWidth) {
        const Pack component = load_first(components_[s] + k, rank_ - k);
        const Pack variances = scale * load_first(&spectrum.values[k], rank_ - k) + noise;
        density.add(keep_first(variances, rank_ - k, 1.0), component * component, 1);
      }
      for (Size k = 0; whitened && k < rank_; ++k) {
        whitened[s * rank_ + k] = components_[s][k] / std::sqrt(variance(k));
      }
    }
    return density.finish(series_ * rank_, log_value);
  }

  const std::unique_ptr<Eigensolver> solver_;
  RecentTwo<Spectrum> spectra_;
  Buffer shape_;
  Matrix residuals_, components_;
};

}  // namespace eigencal::gp
