// Chosen eigenpairs of a symmetric tridiagonal matrix, by bisection and inverse iteration.
#pragma once

#include <cfloat>
#include <vector>

#include "linalg/products.hpp"

namespace eigencal {

// The same by the QR algorithm, which is slower and allocates, but is never upset by a cluster.
Status tridiagonal_qr(const double* diagonal, const double* coupling, Size n, Size first,
                      Size count, Columns vectors);

class Tridiagonal {
 public:
  Tridiagonal(Size capacity, Size most_pairs)
      : diagonal(capacity),
        coupling(capacity),
        brackets_(most_pairs, 3),
        steps_(capacity),
        components_(most_pairs) {}

  // To be filled in, with no eigenvalue above one in size. coupling[i] joins i and i + 1.
  Buffer diagonal, coupling;

  // Pairs `first` to `first + count − 1`, counted from the largest.
  Status solve(Size n, Size first, Size count, double* values, Columns vectors) {
    if (try_to_solve(n, first, count, values, vectors)) return kOk;
    return tridiagonal_qr(diagonal.data(), coupling.data(), n, first, count, vectors);
  }

  // The same with no fallback, and so in O(n) memory.
  bool try_to_solve(Size n, Size first, Size count, double* values, Columns vectors) {
    coupling[n - 1] = 0.0;
    bisect(n, first, count, values);
    StartVectors starts;
    for (Size k = 0, cluster = 0; k < count; ++k) {
      while (values[cluster] - values[k] > 1e-10) ++cluster;
      starts.write(vectors[k], n);
      if (!iterate(n, values[k], vectors, k, cluster)) return false;
    }
    return true;
  }

 private:
  // One row of the LU factors of T − shift, with partial pivoting.
  struct Step {
    double inverse_pivot, next, second, multiplier;
    bool swapped;
  };

  // A lane to each eigenvalue. The negative pivots of T − x count the eigenvalues below x.
  void bisect(Size n, Size first, Size count, double* values) {
    double *middles = brackets_[0], *pivots = brackets_[1], *below = brackets_[2];
    const Size size = padded(count);
    std::fill_n(middles, size, 0.0);
    for (double reach = 0.5 + 0x1p-20; reach > DBL_EPSILON / 32; reach /= 2) {
      std::fill_n(pivots, size, 1.0);
      std::fill_n(below, size, 0.0);
      for (Size i = 0; i < n; ++i) {
        // The floor turns a zero pivot into an infinite one, which counts rightly, not into NaN.
        const double square = i ? std::max(coupling[i - 1] * coupling[i - 1], 1e-60) : 0.0;
        const double entry = diagonal[i];
        for (Size k = 0; k < size; k += kWidth) {
          const Pack pivot = (entry - load(middles + k)) - square / load(pivots + k);
          store(pivots + k, pivot);
          store(below + k, load(below + k) + select(pivot < 0.0, broadcast(1.0), Pack{}));
        }
      }
      for (Size k = 0; k < size; ++k) {
        middles[k] += below[k] >= double(n - first - k) ? -reach : reach;
      }
    }
    std::copy_n(middles, count, values);
  }

  // Turns vectors[k] into the eigenvector, orthogonal to those before it. Those from `cluster` on
  // have nearly the same eigenvalue.
  bool iterate(Size n, double value, Columns vectors, Size k, Size cluster) {
    double* vector = vectors[k];
    factor(n, value);
    for (int round = 0; round < 5; ++round) {
      substitute(n, vector);
      // In the first round, only a cluster's vectors have to be kept apart.
      const Size first = round ? 0 : cluster;
      const double length =
          orthogonalise(vectors.from(first), k - first, n, {components_.data(), 0});
      if (!(length > 0 && std::isfinite(length))) return false;
      scale(vector, n, 1.0 / length);
      if (round > 0 && residual(n, value, vector) <= 16 * DBL_EPSILON) return true;
    }
    return false;
  }

  void factor(Size n, double shift) {
    double pivot = diagonal[0] - shift, next = coupling[0];
    for (Size i = 0; i < n; ++i) {
      if (std::abs(pivot) < DBL_EPSILON / 4) pivot = std::copysign(DBL_EPSILON / 4, pivot);
      const bool last = i + 1 == n;
      const double under = coupling[i], entry = last ? 0.0 : diagonal[i + 1] - shift;
      const double beyond = last ? 0.0 : coupling[i + 1];
      if (std::abs(under) > std::abs(pivot)) {
        const double inverse = 1.0 / under, multiplier = pivot * inverse;
        steps_[i] = {inverse, entry, beyond, multiplier, true};
        pivot = next - multiplier * entry;
        next = -multiplier * beyond;
      } else {
        const double inverse = 1.0 / pivot, multiplier = under * inverse;
        steps_[i] = {inverse, next, 0.0, multiplier, false};
        pivot = entry - multiplier * next;
        next = beyond;
      }
    }
  }

  void substitute(Size n, double* vector) const {
    double carried = vector[0];
    for (Size i = 0; i + 1 < n; ++i) {
      const double upper = steps_[i].swapped ? vector[i + 1] : carried;
      const double lower = steps_[i].swapped ? carried : vector[i + 1];
      vector[i] = upper;
      carried = lower - steps_[i].multiplier * upper;
    }
    vector[n - 1] = carried;
    double next = 0.0, second = 0.0;
    for (Size i = n - 1; i >= 0; --i) {
      const Step& step = steps_[i];
      vector[i] = (vector[i] - step.second * second - step.next * next) * step.inverse_pivot;
      second = std::exchange(next, vector[i]);
    }
  }

  double residual(Size n, double value, const double* vector) const {
    double squares = 0.0;
    for (Size i = 0; i < n; ++i) {
      double entry = (diagonal[i] - value) * vector[i];
      if (i > 0) entry += coupling[i - 1] * vector[i - 1];
      if (i + 1 < n) entry += coupling[i] * vector[i + 1];
      squares += entry * entry;
    }
    return std::sqrt(squares);
  }

  Matrix brackets_;
  std::vector<Step> steps_;
  Buffer components_;
};

}  // namespace eigencal
