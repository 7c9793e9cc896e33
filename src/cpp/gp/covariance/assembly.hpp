// The entries of a covariance matrix. Whatever a user's function throws passes through.
#pragma once

#include "gp/kernel.hpp"
#include "linalg/buffer.hpp"

namespace eigencal::gp {

// From the register of points at `start` to the point `other`. Lanes past the end are zero.
inline Pack distances_to(Points points, Size start, Size other) {
  const auto difference = [&](Size k) {
    const double* axis = points.axis(k);
    return load_first(axis + start, points.n - start, axis[other]) - axis[other];
  };
  if (points.dimensions == 1) return abs(difference(0));
  Pack squares{};
  for (Size k = 0; k < points.dimensions; ++k) squares += difference(k) * difference(k);
  return sqrt(squares);
}

// From `count` points at `start` to the point `other`, up to a whole register.
inline void write_distances(Points points, Size start, Size count, Size other, double* distances) {
  Size i = 0;
  if (points.dimensions == 1) {
    const double* t = points.data + start;
    const double origin = points.data[other];
    for (; i + kWidth <= count; i += kWidth) store(distances + i, abs(load(t + i) - origin));
  }
  for (; i < count; i += kWidth) store(distances + i, distances_to(points, start + i, other));
}

// The sum of the built-in terms, which is all of a stationary kernel, at distances of 0 or more.
// Both arrays are padded to whole registers, and must not overlap.
void covariance_at_lags(const Kernel& kernel, const double* values, const double* lags, Size count,
                        double* covariances);

// target[i][j] += the users' functions at (left i, right j).
void add_custom_terms(const Kernel& kernel, const double* values, Points left, Points right,
                      Columns target);

// Writes the first n entries of n columns.
void assemble(const Kernel& kernel, const double* values, Points points, Columns matrix);

// Each writes n entries, and zeros up to a whole register.
void write_column(const Kernel& kernel, const double* values, Points points, Size column,
                  double* target);
void write_diagonal(const Kernel& kernel, const double* values, Points points, double* target);

}  // namespace eigencal::gp
