#include "gp/covariance/assembly.hpp"

#include <algorithm>
#include <cfloat>

namespace eigencal::gp {
namespace {

// One function to a loop: the processor overlaps short chains, but not exp(exp(log)).
constexpr Size kBatch = 32;

// Up to kBatch registers of distances, and the covariances that a term adds to.
struct Batch {
  const double* distances;
  double* covariances;
  Size packs;

  Pack distance(Size p) const { return load(distances + p * kWidth); }

  template <typename Correlation>
  void add(double variance, Correlation at) const {
    double* const target = covariances;
    for (Size p = 0, count = packs; p < count; ++p) {
      store(target + p * kWidth, load(target + p * kWidth) + variance * at(p));
    }
  }
};

double rate_of(double factor, double tau) { return std::min(factor / tau, DBL_MAX); }

void add_powered(double variance, double tau, double gamma, Batch batch) {
  const double rate = rate_of(1, tau);
  if (gamma == 1) {
    return batch.add(variance, [=](Size p) { return exp(batch.distance(p) * (-0.5 * rate)); });
  }
  Pack powers[kBatch];
  const auto set_powers = [&](auto of) {
    for (Size p = 0; p < batch.packs; ++p) powers[p] = of(batch.distance(p), powers[p]);
  };
  if (gamma == 2) {
    set_powers([=](Pack distance, const Pack&) { return (distance * rate) * (distance * rate); });
  } else if (gamma == 1.5) {
    set_powers([=](Pack distance, const Pack&) { return distance * rate * sqrt(distance * rate); });
  } else {
    const double log_tau = std::log(tau);
    set_powers([=](Pack distance, const Pack&) { return gamma * (log(distance) - log_tau); });
    set_powers([](Pack distance, const Pack& logarithm) {
      return select(distance < DBL_MIN, Pack{}, exp(logarithm));
    });
  }
  batch.add(variance, [&](Size p) { return exp(-0.5 * powers[p]); });
}

// (1 + x + curvature · x²) exp(−x).
void add_matern(double variance, double rate, double curvature, Batch batch) {
  batch.add(variance, [&](Size p) {
    const Pack x = at_most(batch.distance(p) * rate, 1e3);
    return (1.0 + x * (1.0 + curvature * x)) * exp(-x);
  });
}

void add_damped_cosine(double variance, double tau, double frequency, Batch batch) {
  const double rate = rate_of(0.5, tau);
  Pack cosines[kBatch];
  for (Size p = 0; p < batch.packs; ++p) {
    cosines[p] = sincos_turns(at_most(batch.distance(p) * frequency, kMostTurns)).cosine;
  }
  batch.add(variance, [&](Size p) { return cosines[p] * exp(-rate * batch.distance(p)); });
}

void add_term(Family family, const double* own, Batch batch) {
  switch (family) {
    case Family::kExponential:
    case Family::kPoweredExponential:
      return add_powered(own[0] * own[0], own[1], own[2], batch);
    case Family::kSquaredExponential:
      return add_powered(own[0] * own[0], own[1], 2, batch);
    case Family::kMatern32:
      return add_matern(own[0] * own[0], rate_of(std::sqrt(3.0), own[1]), 0, batch);
    case Family::kMatern52:
      return add_matern(own[0] * own[0], rate_of(std::sqrt(5.0), own[1]), 1.0 / 3, batch);
    case Family::kDampedCosine:
      return add_damped_cosine(own[0] * own[0], own[1], own[2], batch);
    case Family::kCustom:
      return;
  }
}

// Each strip of columns is computed from the diagonal down, a tile at a time, and mirrored while
// the tile is in cache.
void assemble_by_strips(const Kernel& kernel, const double* values, Points points, Columns matrix) {
  constexpr Size kStrip = 16, kHeight = 96;
  alignas(64) double distances[kStrip * kHeight], tile[kStrip * kHeight];
  const Size n = points.n;
  for (Size left = 0; left < n; left += kStrip) {
    const Size width = std::min(kStrip, n - left);
    for (Size top = left; top < n; top += kHeight) {
      const Size height = std::min(kHeight, n - top), stride = padded(height);
      for (Size j = 0; j < width; ++j) {
        write_distances(points, top, height, left + j, distances + j * stride);
      }
      covariance_at_lags(kernel, values, distances, width * stride, tile);
      for (Size j = 0; j < width; ++j) {
        double* const column = matrix[left + j] + top;
        for (Size i = 0; i < height; i += kWidth) {
          store_first(column + i, load(tile + j * stride + i), height - i);
        }
      }
      // Only a full strip has entries below its own square.
      for (Size i = top == left ? kStrip : 0; i < height; ++i) {
        double* mirrored = matrix[top + i] + left;
        for (Size j = 0; j < kStrip; j += kWidth) {
          Pack row{};
          for (int lane = 0; lane < kWidth; ++lane) row[lane] = tile[(j + lane) * stride + i];
          store(mirrored + j, row);
        }
      }
    }
  }
}

bool factorises(const Kernel& kernel, const double* values, Points points) {
  const bool exponential =
      kernel.has(Family::kExponential) || kernel.has(Family::kPoweredExponential);
  return exponential && kernel.terms.size() == 1 && values[2] == 1 && points.dimensions == 1 &&
         std::is_sorted(points.data, points.data + points.n);
}

void write_outer_product(const double* down, Size height, const double* across, Size width,
                         Columns block) {
  for (Size j = 0; j < width; ++j) {
    double* column = block[j];
    const double factor = across[j];
    Size i = 0;
    for (; i + kWidth <= height; i += kWidth) store(column + i, factor * load(down + i));
    for (; i < height; ++i) column[i] = factor * down[i];
  }
}

// The exponential kernel from `count` points at `start` to the point `middle`. Far out, a
// distance's rounding would show in the last digits, so it is recovered (Knuth's two-sum) and made
// good.
void write_factors(const Kernel& kernel, const double* values, Points points, Size start,
                   Size count, Size middle, double* factors) {
  alignas(64) double distances[kBatch * kWidth];
  write_distances(points, start, count, middle, distances);
  covariance_at_lags(kernel, values, distances, count, factors);
  const double rate = (start < middle ? -1 : 1) * rate_of(0.5, values[1]),
               origin = points.data[middle];
  for (Size i = 0; i < count; i += kWidth) {
    const Pack t = load_first(points.data + start + i, count - i, origin),
               factor = load(factors + i);
    const Pack difference = t - origin, taken = t - difference;
    const Pack lost = (t - (difference + taken)) + (taken - origin);
    store(factors + i, select(factor > 0.0, factor - factor * (rate * lost), factor));
  }
}

// For a ≤ m ≤ b, exp(a − b) = exp(a − m) · exp(m − b), so the block that joins two halves of an
// ascending grid is an outer product. Neither factor exceeds one: nothing overflows or cancels.
void assemble_by_halves(const Kernel& kernel, const double* values, Points points, Columns matrix) {
  constexpr Size kSmallest = 16, kSide = kBatch * kWidth;
  const Size n = points.n, half = padded(n / 2);
  if (n <= kSmallest) return assemble_by_strips(kernel, values, points, matrix);
  assemble_by_halves(kernel, values, points.slice(0, half), matrix);
  assemble_by_halves(kernel, values, points.slice(half, n - half),
                     {matrix[half] + half, matrix.stride});

  const double unit_variance[] = {1, values[1], values[2]};
  alignas(64) double before[kSide], after[kSide];
  for (Size left = 0; left < half; left += kSide) {
    const Size width = std::min(kSide, half - left);
    write_factors(kernel, values, points, left, width, half, before);
    for (Size top = half; top < n; top += kSide) {
      const Size height = std::min(kSide, n - top);
      write_factors(kernel, unit_variance, points, top, height, half, after);
      write_outer_product(after, height, before, width, {matrix[left] + top, matrix.stride});
      write_outer_product(before, width, after, height, {matrix[top] + left, matrix.stride});
    }
  }
}

}  // namespace

void covariance_at_lags(const Kernel& kernel, const double* values, const double* lags, Size count,
                        double* covariances) {
  for (Size start = 0; start < count; start += kBatch * kWidth) {
    const Batch batch{lags + start, covariances + start,
                      std::min(kBatch, padded(count - start) / kWidth)};
    std::fill_n(batch.covariances, batch.packs * kWidth, 0.0);
    for (const Term& term : kernel.terms) add_term(term.family, values + term.offset, batch);
  }
}

void add_custom_terms(const Kernel& kernel, const double* values, Points left, Points right,
                      Columns target) {
  for (const Term& term : kernel.terms) {
    if (!term.function) continue;
    term.function->add(values + term.offset, left, right, target.data, target.stride);
  }
}

void assemble(const Kernel& kernel, const double* values, Points points, Columns matrix) {
  if (factorises(kernel, values, points)) {
    return assemble_by_halves(kernel, values, points, matrix);
  }
  assemble_by_strips(kernel, values, points, matrix);
  add_custom_terms(kernel, values, points, points, matrix);
}

void write_column(const Kernel& kernel, const double* values, Points points, Size column,
                  double* target) {
  alignas(64) double distances[kBatch * kWidth];
  for (Size start = 0; start < points.n; start += kBatch * kWidth) {
    const Size count = std::min(kBatch * kWidth, points.n - start);
    write_distances(points, start, count, column, distances);
    covariance_at_lags(kernel, values, distances, count, target + start);
  }
  std::fill(target + points.n, target + padded(points.n), 0.0);
  add_custom_terms(kernel, values, points.slice(column, 1), points, {target, points.n});
}

void write_diagonal(const Kernel& kernel, const double* values, Points points, double* target) {
  const double zeros[kWidth] = {};
  double variance[kWidth];
  covariance_at_lags(kernel, values, zeros, 1, variance);
  std::fill_n(target, points.n, variance[0]);
  std::fill(target + points.n, target + padded(points.n), 0.0);
  if (kernel.is_stationary()) return;
  // A user's function gives whole blocks, and costs much for each call.
  constexpr Size kSide = 32;
  for (Size start = 0; start < points.n; start += kSide) {
    const Points part = points.slice(start, std::min(kSide, points.n - start));
    double block[kSide * kSide] = {};
    add_custom_terms(kernel, values, part, part, {block, kSide});
    for (Size i = 0; i < part.n; ++i) target[start + i] += block[i * kSide + i];
  }
}

}  // namespace eigencal::gp
