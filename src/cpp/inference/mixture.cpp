// The mixtures from which jumps are drawn. Each vector lane holds one point.
#include <algorithm>
#include <cmath>

#include "inference/inference.hpp"
#include "linalg/small_cholesky.hpp"
#include "wide.hpp"

namespace eigencal::inference {
namespace {

constexpr Size kMostEntries = 2000;  // As PARAMETERS in limits.py.

}  // namespace

int mixture_density(const double* log_heights, Size stride, Size components, const double* centres,
                    const double* factors, Size size, Size start, Size stop, const double* points,
                    Size count, Size freedom, double* log_densities, Size* nearest) noexcept {
  if (stop - start > kMostEntries) return kInvalidArgument;
  Pack whitened[kMostEntries];
  const double power = -0.5 * double(freedom + stop - start);
  for (Size first = 0; first < count; first += kWidth) {
    const double* rows[kWidth];
    for (int k = 0; k < kWidth; ++k) rows[k] = points + std::min(first + k, count - 1) * size;
    // The sum is kept in units of its largest term, which in many dimensions would underflow.
    Pack largest = broadcast(-1e300), total{}, best{};
    for (Size c = 0; c < components && log_heights[c * stride] > -INFINITY; ++c) {
      Pack distance{};
      for (Size row = start; row < stop; ++row) {
        const double* factor = factors + (c * size + row) * size;
        Pack offset = gather<Pack>(rows, row) - centres[c * size + row];
        for (Size k = start; k < row; ++k) offset -= factor[k] * whitened[k - start];
        whitened[row - start] = offset *= 1.0 / factor[row];
        distance += offset * offset;
      }
      const Pack base = 1.0 + at_most(distance, 1e300) * (1.0 / double(freedom));
      const Pack term = log_heights[c * stride] + power * log(base);
      const Pack ratio = exp(-abs(term - largest));
      total = select(term > largest, total * ratio + 1.0, total + ratio);
      best = select(term > largest, broadcast(double(c)), best);
      largest = select(term > largest, term, largest);
    }
    store_first(log_densities + first, largest + log(total), count - first);
    for (Size k = 0; nearest && k < std::min<Size>(kWidth, count - first); ++k)
      nearest[first + k] = Size(best[k]);
  }
  return kOk;
}

void fit_mixture(const double* source, Size size, Size count, Size components, Size steps,
                 double* centres, double* totals, double* covariances) {
  Matrix points(count, size), shares(count, components), offsets(count, size), factor(size, size);
  const Size length = points.stride;
  for (Size k = 0; k < size; ++k) {
    std::fill(std::copy_n(source + k * count, count, points[k]), points[k] + length, 0.0);
  }
  for (Size c = 0; c < components; ++c) {
    totals[c] = 1.0;
    for (Size k = 0; k < size * size; ++k) covariances[c * size * size + k] = k % (size + 1) == 0;
  }
  // Imaginary points with the overall covariance keep a thin component from collapsing.
  const double imaginary = 2.0 + double(size);
  for (Size step = 0; step < steps; ++step) {
    for (Size c = 0; c < components; ++c) {
      for (Size j = 0; j < size; ++j)
        std::copy_n(covariances + (c * size + j) * size, size, factor[j]);
      factorise_upper(factor, size, 0.0);
      double height = std::log(totals[c]);
      for (Size j = 0; j < size; ++j) height -= std::log(factor[j][j]);
      std::fill_n(shares[c], length, height);
      for (Size j = 0; j < size; ++j) {
        const double inverse = 1.0 / factor[j][j];
        for (Size i = 0; i < length; i += kWidth) {
          Pack offset = load(points[j] + i) - centres[c * size + j];
          for (Size k = 0; k < j; ++k) offset -= factor[j][k] * load(offsets[k] + i);
          store(offsets[j] + i, offset *= inverse);
          store(shares[c] + i, load(shares[c] + i) - 0.5 * offset * offset);
        }
      }
    }
    for (Size i = 0; i < length; i += kWidth) {
      Pack largest = load(shares[0] + i), total{};
      for (Size c = 1; c < components; ++c) {
        largest = select(load(shares[c] + i) > largest, load(shares[c] + i), largest);
      }
      for (Size c = 0; c < components; ++c) {
        const Pack share = flushed(exp(load(shares[c] + i) - largest));
        store(shares[c] + i, share);
        total += share;
      }
      const Pack scale = keep_first(1.0 / total, count - i);
      for (Size c = 0; c < components; ++c) store(shares[c] + i, sqrt(load(shares[c] + i) * scale));
    }
    // The shares are now square roots, so that each covariance is one product.
    for (Size c = 0; c < components; ++c) {
      const double total = totals[c] = dot(shares[c], shares[c], length) + 1e-9;
      for (Size j = 0; j < size; ++j) {
        for (Size i = 0; i < length; ++i) offsets[j][i] = shares[c][i] * points[j][i];
        const double centre = centres[c * size + j] = dot(offsets[j], shares[c], length) / total;
        for (Size i = 0; i < length; ++i) offsets[j][i] -= shares[c][i] * centre;
      }
      double* const covariance = covariances + c * size * size;
      dot_products(offsets, size, offsets, size, length, {covariance, size});
      for (Size k = 0; k < size * size; ++k) {
        covariance[k] = (covariance[k] + imaginary * (k % (size + 1) == 0)) / (total + imaginary);
      }
    }
  }
}

}  // namespace eigencal::inference
