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
  const double log_tau = std::log(own[1]);
  // One function to a loop: the processor overlaps short chains, but not exp(exp(log)).
  constexpr Size kBatch = 32;
  Pack powers[kBatch];
  for (Size start = 0; start < count; start += kBatch * kWidth) {
    const Size packs = std::min(kBatch, (count - start) / kWidth);
    const auto set_powers = [&](auto of) {
      for (Size p = 0; p < packs; ++p)
        powers[p] = of(load(distances + start + p * kWidth), powers[p]);
    };
    if (gamma == 1) {
      set_powers([=](Pack distance, const Pack&) { return distance * rate; });
    } else if (gamma == 2) {
      set_powers([=](Pack distance, const Pack&) { return (distance * rate) * (distance * rate); });
    } else if (gamma == 1.5) {
      set_powers(
          [=](Pack distance, const Pack&) { return distance * rate * sqrt(distance * rate); });
    } else {
      set_powers([=](Pack distance, const Pack&) { return gamma * (log(distance) - log_tau); });
      set_powers([](Pack distance, const Pack& logarithm) {
        return distance < DBL_MIN ? Pack{} : exp(logarithm);
      });
    }
    for (Size p = 0; p < packs; ++p) {
      double* target = covariances + start + p * kWidth;
      store(target, load(target) + variance * exp(-0.5 * powers[p]));
    }
  }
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
