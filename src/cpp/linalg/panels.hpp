// A small orthonormal basis that holds the leading eigenvectors of a long uniform grid.
//
// Under a kernel whose spectral density only falls, eigenvector k is a wave of about k half periods
// with a thin layer at each end. Polynomials on panels follow both, if the panels are shorter than
// a half period and halve towards the ends. Their number grows only with the rank and with log n.
#pragma once

#include <map>
#include <vector>

#include "linalg/products.hpp"

namespace eigencal {

class Panels {
 public:
  static Size dimension(Size n, Size rank) { return kOrder * Size(lengths(n, rank).size()); }

  // Whether they are few enough to repay the way there and back.
  static bool pay(Size n, Size rank) { return n > 2 * kOrder * (rank + 16); }

  Panels(Size n, Size rank) : n_(n), lengths_(lengths(n, rank)) {
    for (const Size length : lengths_) {
      const auto [entry, is_new] = polynomials_.try_emplace(length, length, kOrder);
      if (is_new) write_polynomials(length, entry->second);
    }
  }

  // In both, the long vectors need room for one register more than n entries.
  void expand(Columns coefficients, Size count, Columns vectors) const {
    set_to_zero(vectors, count, n_ + kWidth);
    for_each_panel([&](Columns polynomials, Size first, Size start, Size length) {
      add_combinations(polynomials, kOrder, vectors.from(0, start), count, length,
                       coefficients.from(0, first), 1.0);
    });
  }

  void compress(Columns vectors, Size count, Columns coefficients) const {
    for_each_panel([&](Columns polynomials, Size first, Size start, Size length) {
      dot_products(polynomials, kOrder, vectors.from(0, start), count, length,
                   coefficients.from(0, first));
    });
  }

 private:
  static constexpr Size kOrder = 16;  // Polynomials on a panel. They miss by about 1e-12.

  static std::vector<Size> lengths(Size n, Size rank) {
    const Size longest = n / (rank + 8);
    std::vector<Size> lengths(2, kOrder);
    Size rest = n - 2 * kOrder;
    for (Size length = kOrder; length < longest; rest -= 2 * length, length *= 2) {
      lengths.insert(lengths.begin() + Size(lengths.size()) / 2, 2, length);
    }
    const Size middle = Size(lengths.size()) / 2;
    for (Size count = (rest + longest - 1) / longest; count > 0; --count) {
      rest -= *lengths.insert(lengths.begin() + middle, rest / count);
    }
    return lengths;
  }

  static void write_polynomials(Size length, Columns polynomials) {
    const Orthonormaliser orthonormalise(kOrder);
    StartVectors starts;
    set_to_zero(polynomials, kOrder, length);
    for (Size k = 0; k < kOrder; ++k) {
      for (Size i = 0; i < length; ++i) {
        polynomials[k][i] = k ? double(2 * i + 1 - length) * polynomials[k - 1][i] : 1.0;
      }
      orthonormalise(polynomials, k, k + 1, length, starts);
    }
  }

  template <typename Act>
  void for_each_panel(Act act) const {
    Size first = 0, start = 0;
    for (const Size length : lengths_) {
      act(polynomials_.find(length)->second, first, start, length);
      first += kOrder, start += length;
    }
  }

  const Size n_;
  const std::vector<Size> lengths_;
  std::map<Size, Matrix> polynomials_;  // By the panel's length.
};

}  // namespace eigencal
