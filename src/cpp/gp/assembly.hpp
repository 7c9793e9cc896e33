// The dense covariance matrix.
#pragma once

#include <algorithm>
#include <cfloat>

#include "gp/buffer.hpp"
#include "gp/kernel.hpp"

namespace eigencal::gp {

// Adds one term's covariance at `count` distances, a whole number of registers.
inline void add_covariance(const Term& term, const double* values, const double* distances,
                           Size count, double* covariances) {
  using namespace simd;
  const double* own = values + term.offset;
  const double variance = own[0] * own[0], gamma = own[2];
  const double rate = std::min(1.0 / own[1], DBL_MAX);
  const auto add = [&](auto power) {
    for (Size i = 0; i < count; i += kWidth) {
      store(covariances + i, load(covariances + i) + variance * exp(-0.5 * power(i)));
    }
  };
  const auto scaled = [&](Size i) { return load(distances + i) * rate; };
  if (gamma == 1) return add(scaled);
  if (gamma == 2) return add([&](Size i) { return scaled(i) * scaled(i); });
  if (gamma == 1.5) return add([&](Size i) { return scaled(i) * sqrt(scaled(i)); });
  const double log_tau = std::log(own[1]);
  add([&](Size i) {
    const Pack distance = load(distances + i);
    return distance < DBL_MIN ? Pack{} : exp(gamma * (log(distance) - log_tau));
  });
}

// Writes the first n entries of n columns. Each strip of columns is computed from the diagonal
// down, a tile at a time, and mirrored while the tile is in cache.
inline void assemble(const Kernel& kernel, const double* values, const double* t, Size n,
                     Columns matrix) {
  using namespace simd;
  constexpr Size kStrip = 8, kHeight = 64;
  alignas(64) double distances[kStrip * kHeight], tile[kStrip * kHeight];
  for (Size left = 0; left < n; left += kStrip) {
    const Size width = std::min(kStrip, n - left);
    for (Size top = left; top < n; top += kHeight) {
      const Size height = std::min(kHeight, n - top), stride = padded(height);
      for (Size i = 0; i < height; i += kWidth) {
        const Pack points = load_first(t + top + i, height - i);
        for (Size j = 0; j < width; ++j) {
          store(distances + j * stride + i, abs(points - t[left + j]));
          store(tile + j * stride + i, Pack{});
        }
      }
      for (const Term& term : kernel.terms) {
        add_covariance(term, values, distances, width * stride, tile);
      }
      for (Size j = 0; j < width; ++j)
        std::copy_n(tile + j * stride, height, matrix[left + j] + top);
      // Only a full strip has entries below its own square.
      for (Size i = top == left ? kStrip : 0; i < height; ++i) {
        double* mirrored = matrix[top + i] + left;
        for (Size j = 0; j < kStrip; ++j) mirrored[j] = tile[j * stride + i];
      }
    }
  }
}

}  // namespace eigencal::gp
