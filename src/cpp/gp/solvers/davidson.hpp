// The leading eigenpairs of a Toeplitz matrix whose spectrum is flat, where Krylov would crawl.
//
// The eigenvectors are then the sines of the highest spectral density, but for what the two ends do
// to them. All share those few corrections, so a few random mixtures of their residuals find them,
// with the circulant as the preconditioner. The number of steps does not grow with n.
#pragma once

#include <numeric>

#include "gp/covariance/toeplitz.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/dense_solver.hpp"

namespace eigencal::gp {

class Davidson {
 public:
  static Size sine_count(Size rank) { return rank + rank / 2 + 8; }
  static Size capacity(Size n, Size rank) { return std::min(n, sine_count(rank) + rank + 160); }

  // Vectors have n entries, which is fewer than the points if they are on panels. Needs
  // n > 2 · sine_count(rank).
  Davidson(Size points, Size n, Size rank)
      : points_(points),
        n_(n),
        rank_(rank),
        sines_(sine_count(rank)),
        capacity_(capacity(n, rank)),
        basis_(n, capacity_),
        products_(n, capacity_),
        compressed_(capacity_, capacity_),
        ritz_vectors_(capacity_, rank + 1),
        mixtures_(capacity_, kBlock),
        draws_(rank, kBlock),
        ritz_values_(rank + 1),
        densities_(n),
        gains_(ToeplitzCovariance::capacity(points)),
        // Panels are for densities that only fall.
        order_(n < points ? sines_ : n),
        projected_(capacity_, rank + 1),
        orthonormalise_(capacity_) {}

  // Declines a spectrum that falls fast enough for Krylov.
  Status solve(ToeplitzCovariance& matrix, double* values, Columns vectors) {
    if (!choose_sines(matrix)) return kNotConverged;
    StartVectors starts;
    if (n_ < points_) orthonormalise_(basis_, 0, sines_, n_, starts);
    for (Size known = 0, size = sines_; size + kBlock <= capacity_; known = size, size += kBlock) {
      matrix.multiply(basis_.from(known), size - known, products_.from(known));
      extend_symmetric(basis_, products_.from(known), known, size, n_, compressed_);
      if (projected_.solve(compressed_, size, rank_ + 1, ritz_values_.data(), ritz_vectors_) !=
          kOk) {
        break;
      }
      if (mix_residuals(size, starts) <= 1.0) {
        std::copy_n(ritz_values_.data(), rank_, values);
        write_combinations(basis_, size, vectors, rank_, n_, ritz_vectors_);
        return kOk;
      }
      // Half stay as they are: the filter would bury the thin layers at the ends under slow waves.
      matrix.filter(gains_.data(), basis_.from(size), kBlock / 2, basis_.from(size));
      orthonormalise_(basis_, size, size + kBlock, n_, starts);
    }
    return kNotConverged;
  }

 private:
  static constexpr Size kBlock = 8;
  // Of the density at the last sine to that at the rank.
  static constexpr double kFlat = 0.6;

  bool choose_sines(ToeplitzCovariance& matrix) {
    const Size frequencies = matrix.write_density(gains_.data());
    for (Size k = 0; k < Size(order_.size()); ++k) {
      densities_[k] = gains_[matrix.slot(double(k + 1) / double(2 * points_ + 2))];
    }
    std::iota(order_.begin(), order_.end(), 0);
    std::partial_sort(order_.begin(), order_.begin() + sines_, order_.end(), [&](Size j, Size k) {
      return densities_[j] != densities_[k] ? densities_[j] > densities_[k] : j < k;
    });
    const double shift = densities_[order_[rank_ - 1]], cut = densities_[order_[sines_ - 1]];
    if (!(cut > kFlat * shift && is_usable(shift, densities_[order_[0]], points_))) return false;
    const double least = std::max(shift - cut, 16 * DBL_EPSILON * shift);
    for (Size i = 0; i < frequencies; ++i) gains_[i] = least / std::max(shift - gains_[i], least);
    for (Size j = 0; j < sines_; ++j) {
      matrix.from_points([&](double* sine) { write_sine(order_[j] + 1, sine); }, basis_.from(j));
    }
    return true;
  }

  void write_sine(Size half_waves, double* vector) const {
    const double period = double(2 * points_ + 2), height = std::sqrt(4 / period);
    for (Size i = 0; i < points_; i += kWidth) {
      // Whole periods go while the phase is still an exact integer.
      const Pack phase = double(half_waves) * (lanes() + double(i + 1));
      const Pack periods = (phase * (1 / period) + kRounder) - kRounder;
      const Pack sine = sincos_turns((phase - periods * period) * (1 / period)).sine;
      store(vector + i, keep_first(height * sine, points_ - i));
    }
  }

  // Writes mixtures of the residuals, each in units of its tolerance, after the basis. Returns the
  // longest one's length.
  double mix_residuals(Size size, StartVectors& starts) {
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
    write_combinations(products_, size, residuals, kBlock, n_, mixtures_);
    project_out(basis_, size, residuals, kBlock, n_, mixtures_);
    double longest = 0.0;
    for (Size j = 0; j < kBlock; ++j) longest = std::max(norm(residuals[j], n_), longest);
    return longest;
  }

  const Size points_, n_, rank_, sines_, capacity_;
  Matrix basis_, products_, compressed_, ritz_vectors_, mixtures_, draws_;
  Buffer ritz_values_, densities_, gains_;
  std::vector<Size> order_;
  DenseSolver projected_;
  Orthonormaliser orthonormalise_;
};

}  // namespace eigencal::gp
