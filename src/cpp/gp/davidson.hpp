// The leading eigenpairs of a Toeplitz matrix whose spectrum is flat, where Krylov would crawl.
//
// The eigenvectors are then the sines of the highest spectral density, but for what the two ends do
// to them. All share those few corrections, so a few random mixtures of their residuals find them,
// with the circulant as the preconditioner. The number of steps does not grow with n.
#pragma once

#include <numeric>

#include "gp/dense_solver.hpp"
#include "gp/toeplitz.hpp"
#include "gp/tolerances.hpp"

namespace eigencal::gp {

class Davidson {
 public:
  static Size sine_count(Size rank) { return rank + rank / 2 + 8; }
  static Size capacity(Size n, Size rank) { return std::min(n, sine_count(rank) + rank + 160); }

  // Needs n > 2 · sine_count(rank).
  Davidson(Size n, Size rank)
      : n_(n),
        rank_(rank),
        sines_(sine_count(rank)),
        capacity_(capacity(n, rank)),
        basis_(n, capacity_),
        work_(n, kBlock),
        compressed_(capacity_, capacity_),
        ritz_vectors_(capacity_, rank + 1),
        mixtures_(capacity_, kBlock),
        draws_(rank, kBlock),
        ritz_values_(rank + 1),
        densities_(n),
        gains_(ToeplitzCovariance::capacity(n)),
        order_(n),
        projected_(capacity_, rank + 1),
        orthonormalise_(capacity_) {}

  // Declines a spectrum that falls fast enough for Krylov.
  Status solve(ToeplitzCovariance& matrix, double* values, Columns vectors) {
    if (!choose_sines(matrix)) return kNotConverged;
    StartVectors starts;
    for (Size known = 0, size = sines_; size + kBlock <= capacity_; known = size, size += kBlock) {
      for (; known < size; known += kBlock) {
        const Size count = std::min(kBlock, size - known);
        matrix.multiply(basis_.from(known), count, work_);
        extend_symmetric(basis_, work_, known, known + count, n_, compressed_);
      }
      if (projected_.solve(compressed_, size, rank_ + 1, ritz_values_.data(), ritz_vectors_) !=
          kOk) {
        break;
      }
      if (mix_residuals(matrix, size, starts) <= 1.0) {
        std::copy_n(ritz_values_.data(), rank_, values);
        write_combinations(basis_, size, vectors, rank_, n_, ritz_vectors_);
        return kOk;
      }
      matrix.filter(gains_.data(), basis_.from(size), kBlock);
      orthonormalise_(basis_, size, size + kBlock, n_, starts);
    }
    return kNotConverged;
  }

 private:
  static constexpr Size kBlock = 8;
  // Of the density at the last sine to that at the rank.
  static constexpr double kFlat = 0.6;

  bool choose_sines(const ToeplitzCovariance& matrix) {
    for (Size k = 0; k < n_; ++k)
      densities_[k] = matrix.density(double(k + 1) / double(2 * n_ + 2));
    std::iota(order_.begin(), order_.end(), 0);
    std::partial_sort(order_.begin(), order_.begin() + sines_, order_.end(), [&](Size j, Size k) {
      return densities_[j] != densities_[k] ? densities_[j] > densities_[k] : j < k;
    });
    const double shift = densities_[order_[rank_ - 1]], cut = densities_[order_[sines_ - 1]];
    // Far below the top, the density is the ripple from cutting the kernel off, not the spectrum.
    if (!(cut > kFlat * shift && shift > 1e-3 * densities_[order_[0]])) return false;
    const double least = std::max(shift - cut, 16 * DBL_EPSILON * shift);
    matrix.design([=](double density) { return least / std::max(shift - density, least); },
                  gains_.data());
    for (Size j = 0; j < sines_; ++j) write_sine(order_[j] + 1, basis_[j]);
    return true;
  }

  void write_sine(Size half_waves, double* vector) const {
    using namespace simd;
    const double period = double(2 * n_ + 2), height = std::sqrt(4 / period);
    for (Size i = 0; i < n_; i += kWidth) {
      // Whole periods go while the phase is still an exact integer.
      const Pack phase = double(half_waves) * (lanes() + double(i + 1));
      const Pack periods = (phase * (1 / period) + kRounder) - kRounder;
      const Pack sine = sincos_turns((phase - periods * period) * (1 / period)).sine;
      store(vector + i, lanes() < double(n_ - i) ? height * sine : Pack{});
    }
  }

  // Writes mixtures of the residuals, each in units of its tolerance, after the basis. Returns the
  // longest one's length.
  double mix_residuals(ToeplitzCovariance& matrix, Size size, StartVectors& starts) {
    const double rounding = 16 * DBL_EPSILON * std::sqrt(double(rank_)) * ritz_values_[0];
    for (Size j = 0; j < kBlock; ++j) {
      starts.write(draws_[j], rank_);
      for (Size k = 0; k < rank_; ++k) {
        const double gap = ritz_values_[k] - ritz_values_[rank_];
        draws_[j][k] *= std::sqrt(12.0) / (kAngleTolerance * gap + rounding);
      }
    }
    const Columns residuals = basis_.from(size);
    write_combinations(ritz_vectors_, rank_, mixtures_, kBlock, size, draws_);
    write_combinations(basis_, size, work_, kBlock, n_, mixtures_);
    matrix.multiply(work_, kBlock, residuals);
    project_out(basis_, size, residuals, kBlock, n_, mixtures_);
    double longest = 0.0;
    for (Size j = 0; j < kBlock; ++j) longest = std::max(norm(residuals[j], n_), longest);
    return longest;
  }

  const Size n_, rank_, sines_, capacity_;
  Matrix basis_, work_, compressed_, ritz_vectors_, mixtures_, draws_;
  Buffer ritz_values_, densities_, gains_;
  std::vector<Size> order_;
  DenseSolver projected_;
  Orthonormaliser orthonormalise_;
};

}  // namespace eigencal::gp
