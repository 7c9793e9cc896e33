// Products of tall blocks of vectors. Unlike Eigen's, they allocate nothing at any size.
// Every column is padded with zeros to whole registers.
#pragma once

#include <cmath>
#include <random>
#include <type_traits>

#include "gp/buffer.hpp"

namespace eigencal::gp {

// Four columns against this many leave their sums in registers.
constexpr int kGroup = simd::kWidth == 8 ? 4 : 2;

// As simd::sum, but by halves, which takes a third of the instructions.
inline double sum_lanes(simd::Pack pack) {
  for (int half = simd::kWidth / 2; half > 0; half /= 2) {
    simd::Pack swapped;
    for (int lane = 0; lane < simd::kWidth; ++lane) swapped[lane] = pack[lane ^ half];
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

// products[j][i] = a[i] · b[j]
inline void dot_products(Columns a, Size a_count, Columns b, Size b_count, Size rows,
                         Columns products) {
  using namespace simd;
  for_groups<kGroup>(b_count, [=](Size j, auto width) {
    for_groups<4>(a_count, [=](Size i, auto height) {
      Pack sums[width][height] = {};
      for (Size row = 0; row < rows; row += kWidth) {
        for (int q = 0; q < width; ++q) {
          for (int p = 0; p < height; ++p)
            sums[q][p] += load(a[i + p] + row) * load(b[j + q] + row);
        }
      }
      for (int q = 0; q < width; ++q) {
        for (int p = 0; p < height; ++p) products[j + q][i + p] = sum_lanes(sums[q][p]);
      }
    });
  });
}

// b[j] += sign · Σ_i weights[j][i] a[i]
inline void add_combinations(Columns a, Size a_count, Columns b, Size b_count, Size rows,
                             Columns weights, double sign) {
  using namespace simd;
  for_groups<kGroup>(b_count, [=](Size j, auto width) {
    for_groups<4>(a_count, [=](Size i, auto height) {
      Pack factors[width][height];
      for (int q = 0; q < width; ++q) {
        for (int p = 0; p < height; ++p) factors[q][p] = broadcast(sign * weights[j + q][i + p]);
      }
      const Columns sources = a.from(i), targets = b.from(j);
      for (Size row = 0, end = rows; row < end; row += kWidth) {
        Pack terms[height];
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

// Takes from each of `vectors` its components along an orthonormal basis, and writes them.
inline void project_out(Columns basis, Size basis_count, Columns vectors, Size count, Size rows,
                        Columns components) {
  dot_products(basis, basis_count, vectors, count, rows, components);
  add_combinations(basis, basis_count, vectors, count, rows, components, -1.0);
}

inline double dot(const double* a, const double* b, Size rows) {
  simd::Pack total{};
  for (Size i = 0; i < rows; i += simd::kWidth) total += simd::load(a + i) * simd::load(b + i);
  return sum_lanes(total);
}

inline double norm(const double* vector, Size rows) { return std::sqrt(dot(vector, vector, rows)); }

inline void scale(double* vector, Size rows, double factor) {
  for (Size i = 0; i < rows; ++i) vector[i] *= factor;
}

// Start vectors. The seed is fixed, so that a result depends on its arguments alone.
class StartVectors {
 public:
  void write(double* vector, Size rows) {
    for (Size i = 0; i < rows; ++i) vector[i] = double(engine_()) / double(engine_.max()) - 0.5;
    std::fill(vector + rows, vector + simd::padded(rows), 0.0);
  }

 private:
  std::minstd_rand engine_{20250101};
};

}  // namespace eigencal::gp
