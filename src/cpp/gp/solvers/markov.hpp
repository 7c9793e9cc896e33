// The leading eigenpairs of the exponential kernel on any line, in O(n) each: K⁻¹ is tridiagonal.
//
// K⁻¹ itself is never formed, since it blows up as two points meet. K⁻¹ − μ is factorised as a
// Kalman filter would, with −μ for the precision of each observation. The signs of its pivots count
// eigenvalues, for bisection, and a filter from each end gives the vector (a twisted
// factorisation).
#pragma once

#include "gp/covariance/markov.hpp"
#include "gp/solvers/eigensolver.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/tridiagonal.hpp"

namespace eigencal::gp {

class MarkovSolver final : public Eigensolver {
 public:
  MarkovSolver(const double* t, Size n, Size rank)
      : n_(n),
        rank_(rank),
        chain_(t, n),
        brackets_(rank, 3),
        sweeps_(kWidth * n, 3),
        taken_(n),
        components_(rank),
        departure_(n, rank) {}

  // Fails on a cluster of eigenvalues whose vectors it cannot tell apart.
  Status solve(const double* values, double* eigenvalues, Columns eigenvectors) override {
    chain_.assemble(values);
    const double strongest = *std::max_element(&chain_.decay[0], &chain_.decay[n_]);
    if (strongest < 0.01 && solve_near_identity(strongest, eigenvalues, eigenvectors)) {
      scale(eigenvalues, rank_, values[0] * values[0]);
      return kOk;
    }
    bisect();
    const double* shifts = brackets_[2];
    for (Size k = 0; k < rank_; ++k) eigenvalues[k] = values[0] * values[0] / shifts[k];
    for (Size k = 0; k < rank_ && is_usable(1 / shifts[k], 1 / shifts[0], n_); ++k) {
      if (k % kWidth == 0) sweep(load(shifts + k));
      if (!write_vector(k, eigenvectors)) return kNotConverged;
    }
    return kOk;
  }

 private:
  // Where all correlations are weak, the eigenvalues crowd round one. Those of I − K⁻¹ do not.
  bool solve_near_identity(double strongest, double* eigenvalues, Columns eigenvectors) {
    const double bound = 3 * strongest;
    double from_left = 0.0;
    for (Size i = 0; i < n_; ++i) {
      const double coupling = i + 1 < n_ ? chain_.decay[i] / chain_.renewal[i] / bound : 0.0;
      const double from_right = coupling * chain_.decay[i];
      departure_.coupling[i] = coupling;
      departure_.diagonal[i] = -std::exchange(from_left, from_right) - from_right;
    }
    if (!departure_.try_to_solve(n_, 0, rank_, eigenvalues, eigenvectors)) return false;
    for (Size k = 0; k < rank_; ++k) eigenvalues[k] = 1 / (1 - bound * eigenvalues[k]);
    return true;
  }

  // Finds each μ = 1 / λ to rounding. One that is lost in rounding ends at the upper limit.
  void bisect() {
    double *lows = brackets_[0], *highs = brackets_[1], *middles = brackets_[2];
    const Size size = padded(rank_);
    std::fill_n(lows, size, 0.5 / double(n_));
    std::fill_n(highs, size, 1 / DBL_EPSILON);
    for (int step = 0; step < 59; ++step) {
      for (Size k = 0; k < size; ++k) middles[k] = std::sqrt(lows[k] * highs[k]);
      Size done = 0;
      for (; done + 4 * kWidth < size - kWidth; done += 4 * kWidth) halve<4>(done);
      for (; done + 5 * kWidth <= size; done += 5 * kWidth) halve<5>(done);
      for (; done + 4 * kWidth <= size; done += 4 * kWidth) halve<4>(done);
      for (; done + 2 * kWidth <= size; done += 2 * kWidth) halve<2>(done);
      if (done < size) halve<1>(done);
    }
  }

  // The predicted variance is kept as a fraction, which spares the division.
  template <int kPacks>
  void halve(Size first) {
    const double* shifts = brackets_[2] + first;
    Pack above[kPacks], below[kPacks];
    Bits crossings[kPacks] = {};
    for (int p = 0; p < kPacks; ++p) above[p] = below[p] = broadcast(1.0);
    for (Size start = 0; start < n_; start += 8) {
      for (Size i = start, end = std::min(n_, start + 8); i < end; ++i) {
        const double kept = chain_.decay[i] * chain_.decay[i], renewal = chain_.renewal[i];
#pragma GCC unroll 5
        for (int p = 0; p < kPacks; ++p) {
          const Pack next = below[p] - load(shifts + p * kWidth) * above[p];
          crossings[p] += (Bits(next) ^ Bits(below[p])) >> 63;
          above[p] = kept * above[p] + renewal * next;
          below[p] = next;
        }
      }
#pragma GCC unroll 5
      for (int p = 0; p < kPacks; ++p) {
        // By a power of two: all ones less the exponent's bits is about its negative.
        constexpr std::uint64_t kExponent = 0x7ff0000000000000;
        const Pack factor = Pack(~Bits(abs(above[p]) + abs(below[p]) + DBL_MIN) & kExponent);
        above[p] *= factor, below[p] *= factor;
      }
    }
    for (Size j = 0; j < kPacks * kWidth; ++j) {
      const bool too_high = Size(crossings[j / kWidth][j % kWidth]) > first + j;
      brackets_[too_high][first + j] = shifts[j];
    }
  }

  // For a register of shifts, at each point: the ratios that carry a vector left to it and right
  // from it, and the residual of the vector that is one there.
  void sweep(Pack shift) {
    const auto inverse = [](Pack x) { return 1.0 / select(abs(x) < 1e-30, broadcast(1e-30), x); };
    double *leftwards = sweeps_[0], *rightwards = sweeps_[1], *residuals = sweeps_[2];
    Pack precision = broadcast(1.0), information{};
    std::fill_n(residuals, n_ * kWidth, 0.0);
    for (Size i = 0, k = n_ - 1; i < n_; ++i, --k) {
      const Pack filtered = precision - shift;
      store(residuals + i * kWidth, load(residuals + i * kWidth) + filtered);
      const Pack left = inverse(chain_.decay[i] * chain_.decay[i] + chain_.renewal[i] * filtered);
      store(leftwards + i * kWidth, chain_.decay[i] * left);
      precision = filtered * left;

      const Pack right = chain_.decay[k] * inverse(1.0 + chain_.renewal[k] * information);
      store(rightwards + k * kWidth, right);
      information *= chain_.decay[k] * right;
      store(residuals + k * kWidth, load(residuals + k * kWidth) + information);
      information -= shift;
    }
  }

  bool write_vector(Size k, Columns vectors) {
    const double* shifts = brackets_[2];
    const auto first_within = [&](double share) {
      Size first = k;
      while (first > 0 && shifts[first - 1] > shifts[k] * (1 - share)) --first;
      return first;
    };
    const auto at = [&](int sweep, Size i) { return sweeps_[sweep][i * kWidth + k % kWidth]; };

    // Equal eigenvalues belong to groups of points that are far apart. Each takes its own group.
    const Size equal = first_within(1e-13);
    if (equal == k) std::fill_n(taken_.data(), n_, 0.0);
    Size twist = -1;
    double residual = HUGE_VAL;
    for (Size i = 0; i < n_; ++i) {
      if (std::abs(at(2, i)) < residual && taken_[i] < 1e-12)
        twist = i, residual = std::abs(at(2, i));
    }
    if (twist < 0) return false;

    double* vector = vectors[k];
    std::fill_n(vector, padded(n_), 0.0);
    double entry = vector[twist] = 1.0;
    for (Size i = twist - 1; i >= 0 && std::abs(entry) > 1e-100; --i) vector[i] = entry *= at(0, i);
    entry = 1.0;
    for (Size i = twist; i + 1 < n_ && std::abs(entry) > 1e-100; ++i)
      vector[i + 1] = entry *= at(1, i);

    // Rounding mixes the vectors of eigenvalues that are close.
    const Size close = first_within(1e-3);
    const double before = norm(vector, n_);
    project_out(vectors.from(close), k - close, vectors.from(k), 1, n_, {components_.data(), 0});
    const double length = norm(vector, n_);
    if (!(length > 0.5 * before && residual <= 1e-10 * shifts[k] * length)) return false;
    scale(vector, n_, 1 / length);
    for (Size i = 0; i < n_; ++i) taken_[i] += vector[i] * vector[i];
    return true;
  }

  const Size n_, rank_;
  MarkovCovariance chain_;
  Matrix brackets_;  // Low, high and middle.
  Matrix sweeps_;
  Buffer taken_, components_;
  Tridiagonal departure_;
};

}  // namespace eigencal::gp
