// Products of tall blocks of vectors. Unlike Eigen's, they allocate nothing at any size.
// Every column is padded with zeros to whole registers.
#pragma once

#include <cmath>
#include <random>
#include <type_traits>
#include <utility>

#include "linalg/buffer.hpp"

namespace eigencal {

// Four columns against this many leave their sums in registers.
constexpr int kGroup = 2;

// As sum, but by halves, which takes a third of the instructions.
inline double sum_lanes(Pack pack) {
  for (int half = kWidth / 2; half > 0; half /= 2) {
    Pack swapped{};
    for (int lane = 0; lane < kWidth; ++lane) swapped[lane] = pack[lane ^ half];
    pack += swapped;
  }
  return pack[0];
}

// Calls act(start, size) to cover 0..count, with a size known at compile time.
template <int kSize, typename Act>
inline void for_groups(Size count, Act act) {
  Size start = 0;
  for (; start + kSize <= count; start += kSize) act(start, std::integral_constant<int, kSize>{});
  for (; start < count; ++start) act(start, std::integral_constant<int, 1>{});
}

// Rows are taken this many at a time, so that tall blocks come from memory only once.
constexpr Size kRowsInCache = 512;

// products[j][i] = a[i] · b[j]
inline void dot_products(Columns a, Size a_count, Columns b, Size b_count, Size rows,
                         Columns products) {
  for (Size top = 0; top < rows; top += kRowsInCache) {
    const Size end = std::min(rows, top + kRowsInCache);
    for_groups<4>(a_count, [=](Size i, auto height) {
      for_groups<kGroup>(b_count, [=](Size j, auto width) {
        Pack sums[width][decltype(height)::value];
        // Plain zeros GCC would write to memory, which takes as long as a short column.
        for (int q = 0; q < width; ++q) {
          for (int p = 0; p < height; ++p) sums[q][p] = in_register(Pack{});
        }
        for (Size row = top; row < end; row += kWidth) {
          for (int p = 0; p < height; ++p) {
            const Pack term = in_register(load(a[i + p] + row));
            for (int q = 0; q < width; ++q) sums[q][p] += term * load(b[j + q] + row);
          }
        }
        for (int q = 0; q < width; ++q) {
          double* totals = products[j + q] + i;
          for (int p = 0; p < height; ++p)
            totals[p] = (top ? totals[p] : 0.0) + sum_lanes(sums[q][p]);
        }
      });
    });
  }
}

// b[j] += sign · Σ_i weights[j][i] a[i]
inline void add_combinations(Columns a, Size a_count, Columns b, Size b_count, Size rows,
                             Columns weights, double sign) {
  for (Size top = 0; top < rows; top += kRowsInCache) {
    for_groups<4>(a_count, [=](Size i, auto height) {
      for_groups<kGroup>(b_count, [=](Size j, auto width) {
        Pack factors[width][decltype(height)::value];
        for (int q = 0; q < width; ++q) {
          for (int p = 0; p < height; ++p) factors[q][p] = broadcast(sign * weights[j + q][i + p]);
        }
        const Columns sources = a.from(i), targets = b.from(j);
        for (Size row = top, end = std::min(rows, top + kRowsInCache); row < end; row += kWidth) {
          Pack terms[decltype(height)::value];
          for (int p = 0; p < height; ++p) terms[p] = load(sources[p] + row);
          for (int q = 0; q < width; ++q) {
            Pack total = load(targets[q] + row);
            for (int p = 0; p < height; ++p) total += factors[q][p] * terms[p];
            store(targets[q] + row, total);
          }
        }
      });
    });
  }
}

inline void set_to_zero(Columns vectors, Size count, Size rows) {
  for (Size j = 0; j < count; ++j) std::fill_n(vectors[j], padded(rows), 0.0);
}

// b[j] = Σ_i weights[j][i] a[i]
inline void write_combinations(Columns a, Size a_count, Columns b, Size b_count, Size rows,
                               Columns weights) {
  set_to_zero(b, b_count, rows);
  add_combinations(a, a_count, b, b_count, rows, weights, 1.0);
}

// Extends the symmetric matrix of a[i] · b[j] from `known` columns to `count`. `b` starts at
// column `known`.
inline void extend_symmetric(Columns a, Columns b, Size known, Size count, Size rows,
                             Columns matrix) {
  constexpr Size kPanel = 16;
  for (Size left = known; left < count; left += kPanel) {
    const Size right = std::min(count, left + kPanel);
    dot_products(a, right, b.from(left - known), right - left, rows, matrix.from(left));
  }
  for (Size j = known; j < count; ++j) {
    for (Size i = 0; i < j; ++i) matrix[i][j] = matrix[j][i];
  }
}

// Takes from each of `vectors` its components along an orthonormal basis, and writes them.
inline void project_out(Columns basis, Size basis_count, Columns vectors, Size count, Size rows,
                        Columns components) {
  dot_products(basis, basis_count, vectors, count, rows, components);
  add_combinations(basis, basis_count, vectors, count, rows, components, -1.0);
}

inline double dot(const double* a, const double* b, Size rows) {
  Pack total{};
  for (Size i = 0; i < rows; i += kWidth) total += load(a + i) * load(b + i);
  return sum_lanes(total);
}

inline double norm(const double* vector, Size rows) { return std::sqrt(dot(vector, vector, rows)); }

// Makes vector `index` orthogonal to those before it, and returns its length. After heavy
// cancellation one pass is not enough.
inline double orthogonalise(Columns basis, Size index, Size rows, Columns components) {
  double length = norm(basis[index], rows);
  for (int pass = 0; pass < 3; ++pass) {
    project_out(basis, index, basis.from(index), 1, rows, components);
    const double before = std::exchange(length, norm(basis[index], rows));
    if (length > 0.5 * before) break;
  }
  return length;
}

inline void scale(double* vector, Size rows, double factor) {
  for (Size i = 0; i < rows; ++i) vector[i] *= factor;
}

// Start vectors. The seed is fixed, so that a result depends on its arguments alone.
class StartVectors {
 public:
  void write(double* vector, Size rows) {
    for (Size i = 0; i < rows; ++i) vector[i] = double(engine_()) / double(engine_.max()) - 0.5;
    std::fill(vector + rows, vector + padded(rows), 0.0);
  }

 private:
  std::minstd_rand engine_{20250101};
};

// Makes vectors `first` to `end − 1` orthonormal, and orthogonal to those before them, which are
// so already. One that adds no direction gives way to a random one.
class Orthonormaliser {
 public:
  explicit Orthonormaliser(Size capacity) : components_(capacity, kPanel) {}

  void operator()(Columns basis, Size first, Size end, Size rows, StartVectors& starts) const {
    for (Size left = first; left < end; left += kPanel) {
      const Columns panel = basis.from(left);
      const Size count = std::min(kPanel, end - left);
      for (Size j = 0; j < count; ++j) normalise(panel[j], rows, 1e-140, starts);
      // After heavy cancellation, what is left is not yet orthogonal.
      double shortest = 0.0;
      for (int pass = 0; pass < 8 && shortest < 0.5; ++pass) {
        shortest = 1.0;
        project_out(basis, left, panel, count, rows, components_);
        for (Size j = 0; j < count; ++j) {
          project_out(panel, j, panel.from(j), 1, rows, components_);
          shortest = std::min(shortest, normalise(panel[j], rows, pass ? 1e-8 : 1e-30, starts));
        }
      }
    }
  }

 private:
  static constexpr Size kPanel = 8;

  // Returns the length that it had.
  static double normalise(double* vector, Size rows, double least, StartVectors& starts) {
    const double length = norm(vector, rows);
    if (!(length > least)) starts.write(vector, rows);
    scale(vector, rows, 1.0 / (length > least ? length : norm(vector, rows)));
    return length;
  }

  Matrix components_;
};

}  // namespace eigencal
