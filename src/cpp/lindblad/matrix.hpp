// Real 16×16 matrices and their products, tiled to the registers.
#pragma once

#include <algorithm>
#include <type_traits>

#include "lindblad/lindblad.hpp"
#include "simd.hpp"

namespace eigencal::lindblad {

constexpr int kRowPacks = kDimension / kWidth;

struct alignas(64) Vector {
  double values[kDimension];

  double& operator[](int index) { return values[index]; }
  double operator[](int index) const { return values[index]; }
  Pack pack(int index) const { return load(values + index * kWidth); }
  void set_pack(int index, Pack pack) { store(values + index * kWidth, pack); }
};

using Matrix = std::array<Vector, kDimension>;

// A pattern says which entries of a matrix can differ from zero.
struct Dense {
  static constexpr bool has(int, int) { return true; }
};

// product = left · right, plus `addend` if there is one. `Pattern` is that of `left`.
template <typename Pattern = Dense>
[[gnu::noinline]] void multiply(const Matrix& left, const Matrix& right, Matrix& __restrict product,
                                const Matrix* addend = nullptr) {
  constexpr int kTileRows = 4, kTilePacks = 2;
  // A sparse pattern folds away only where the row is a constant.
  const auto tile = [&](int top, int first) EIGENCAL_INLINE_LAMBDA {
    Pack sums[kTileRows][kTilePacks];
#pragma GCC unroll 16
    for (int cell = 0; cell < kTileRows * kTilePacks; ++cell) {
      const int row = cell / kTilePacks, p = cell % kTilePacks;
      sums[row][p] = addend ? (*addend)[top + row].pack(first + p) : Pack{};
    }
    const auto accumulate = [&](int inner) EIGENCAL_INLINE_LAMBDA {
      const Pack low = right[inner].pack(first), high = right[inner].pack(first + 1);
#pragma GCC unroll 8
      for (int row = 0; row < kTileRows; ++row) {
        if (!Pattern::has(top + row, inner)) continue;
        sums[row][0] += left[top + row][inner] * low;
        sums[row][1] += left[top + row][inner] * high;
      }
    };
    if constexpr (std::is_same_v<Pattern, Dense>) {
#pragma GCC unroll 2
      for (int inner = 0; inner < kDimension; ++inner) accumulate(inner);
    } else {
#pragma GCC unroll 16
      for (int inner = 0; inner < kDimension; ++inner) accumulate(inner);
    }
#pragma GCC unroll 16
    for (int cell = 0; cell < kTileRows * kTilePacks; ++cell) {
      const int row = cell / kTilePacks, p = cell % kTilePacks;
      product[top + row].set_pack(first + p, sums[row][p]);
    }
  };
#pragma GCC unroll 1
  for (int first = 0; first < kRowPacks; first += kTilePacks) {
    if constexpr (std::is_same_v<Pattern, Dense>) {
#pragma GCC unroll 1
      for (int top = 0; top < kDimension; top += kTileRows) tile(top, first);
    } else {
#pragma GCC unroll 4
      for (int top = 0; top < kDimension; top += kTileRows) tile(top, first);
    }
  }
}

// Each row ← row · matrix^power
template <int Count>
[[gnu::noinline]] void multiply_rows(Vector* rows, const Matrix& matrix, int power) {
  constexpr int kSums = Count * kRowPacks;
  constexpr int kChains = std::max(1, 8 / kSums);  // Eight independent sums hide the latency.
  for (; power > 0; --power) {
    Pack sums[kChains][kSums] = {};
#pragma GCC unroll 16
    for (int inner = 0; inner < kDimension; ++inner) {
#pragma GCC unroll 8
      for (int p = 0; p < kRowPacks; ++p) {
        const Pack entries = Count > 1 ? in_register(matrix[inner].pack(p)) : matrix[inner].pack(p);
        for (int row = 0; row < Count; ++row) {
          sums[inner % kChains][row * kRowPacks + p] += rows[row][inner] * entries;
        }
      }
    }
#pragma GCC unroll 16
    for (int cell = 0; cell < kSums; ++cell) {
      for (int half = kChains / 2; half > 0; half /= 2) {
        for (int chain = 0; chain < half; ++chain) sums[chain][cell] += sums[chain + half][cell];
      }
      rows[cell / kRowPacks].set_pack(cell % kRowPacks, sums[0][cell]);
    }
  }
}

inline void transpose(const Matrix& matrix, Matrix& __restrict transposed) {
  constexpr auto kLanes = std::make_integer_sequence<int, kWidth>{};
  for (int down = 0; down < kRowPacks; ++down) {
    for (int across = 0; across < kRowPacks; ++across) {
      Pack block[kWidth], next[kWidth];
      for (int k = 0; k < kWidth; ++k) block[k] = matrix[down * kWidth + k].pack(across);
#pragma GCC unroll 4
      for (int stage = 1; stage < kWidth; stage *= 2) {
        for (int k = 0; k < kWidth / 2; ++k) {
          next[k] = alternate_lanes<0>(block[2 * k], block[2 * k + 1], kLanes);
          next[k + kWidth / 2] = alternate_lanes<1>(block[2 * k], block[2 * k + 1], kLanes);
        }
        for (int k = 0; k < kWidth; ++k) block[k] = next[k];
      }
      for (int k = 0; k < kWidth; ++k) transposed[across * kWidth + k].set_pack(down, block[k]);
    }
  }
}

// The largest column sum of magnitudes. Not finite if any entry is not.
inline double one_norm(const Matrix& matrix) {
  Pack largest{}, total{};
  for (int p = 0; p < kRowPacks; ++p) {
    Pack parts[4] = {};
    for (int row = 0; row < kDimension; ++row) parts[row % 4] += abs(matrix[row].pack(p));
    const Pack sums = (parts[0] + parts[1]) + (parts[2] + parts[3]);
    largest = select(sums > largest, sums, largest);
    total += sums;
  }
  double norm = 0.0;
  for (int lane = 0; lane < kWidth; ++lane) norm = std::max(norm, largest[lane]);
  return norm + 0.0 * sum(total);  // A maximum forgets NaN; a sum does not.
}

}  // namespace eigencal::lindblad
