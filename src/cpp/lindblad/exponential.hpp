// The exponential of a real 16×16 matrix, by scaling and squaring a Taylor polynomial.
#pragma once

#include <cmath>

#include "lindblad/matrix.hpp"

namespace eigencal::lindblad {

class Exponential {
 public:
  // Finds a root with exp(matrix) = root^repeats, repeats ≤ most_repeats. To act on a few vectors,
  // repeating the root is cheaper than the last squarings.
  template <typename Pattern = Dense>
  Status compute(const Matrix& matrix, int most_repeats = 1) {
    const double norm = one_norm(matrix);
    if (!(norm <= kLargestNorm)) return kInvalidArgument;
    double steps = norm * (1 / kTaylorReach), scale = 1.0;
    int squarings = 0;
    for (; steps > most_repeats; steps *= 0.5, scale *= 0.5) ++squarings;
    repeats_ = std::max(1, int(std::ceil(steps)));
    taylor<Pattern>(matrix, scale / repeats_);
    for (root_ = 0; squarings > 0; --squarings, root_ ^= 1) {
      multiply(work_[root_], work_[root_], work_[root_ ^ 1]);
    }
    return kOk;
  }

  const Matrix& root() const { return work_[root_]; }

  // column ← exp(matrix) · column
  void apply(Vector& column) {
    Matrix& transposed = work_[root_ ^ 1];
    transpose(root(), transposed);
    multiply_rows<1>(&column, transposed, repeats_);
  }

  // Each row ← row · exp(matrix)
  void apply_to_rows(Vector* rows, int count) const {
    constexpr int kTogether = kWidth > 2 ? 2 : 1;
    for (; count >= kTogether; count -= kTogether, rows += kTogether) {
      multiply_rows<kTogether>(rows, root(), repeats_);
    }
    if (count > 0) multiply_rows<1>(rows, root(), repeats_);
  }

 private:
  // Up to this norm the first term left out, 1.25^19/19!, is under the scheme's own rounding.
  static constexpr double kTaylorReach = 1.25;
  // Squaring multiplies rounding errors by about the norm: past this, under seven digits are left.
  static constexpr double kLargestNorm = 1e8;

  // Degree 18 in five products (Bader, Blanes and Casas, 2019), into work_[0]. With each B a
  // combination of 1, A, A², A³ and A⁶:  C = B0·B4 + B3,  exp(A) ≈ (B2 + C)·C + B1.
  template <typename Pattern>
  void taylor(const Matrix& matrix, double scale) {
    multiply<Pattern>(matrix, matrix, work_[0]);
    multiply<Pattern>(matrix, work_[0], work_[1]);
    multiply(work_[1], work_[1], work_[2]);
    combine_powers(matrix, scale);
    multiply(work_[0], work_[4], work_[5], &work_[3]);
    for (int row = 0; row < kDimension; ++row) {
      for (int p = 0; p < kRowPacks; ++p) {
        work_[2][row].set_pack(p, work_[2][row].pack(p) + work_[5][row].pack(p));
      }
    }
    multiply(work_[2], work_[5], work_[0], &work_[1]);
  }

  // Replaces the unscaled A², A³ and A⁶ at the start of work_ with B0 to B4.
  void combine_powers(const Matrix& matrix, double scale) {
    static constexpr double kWeights[5][5] = {
        {0.0, -0.10036558103014462001, -0.00802924648241156960, -0.00089213849804572995, 0.0},
        {0.0, 0.39784974949964507614, 1.36783778460411719922, 0.49828962252538267755,
         -0.00063789819459472330},
        {-10.9676396052962062593, 1.68015813878906197182, 0.05717798464788655127,
         -0.00698210122488052084, 0.00003349750170860705},
        {-0.09043168323908105619, -0.06764045190713819075, 0.06759613017704596460,
         0.02955525704293155274, -0.00001391802575160607},
        {0.0, 0.0, -0.09233646193671185927, -0.01693649390020817171, -0.00001400867981820361}};
    const double cube = scale * scale * scale;
    const double scales[] = {scale, scale * scale, cube, cube * cube};
    for (int row = 0; row < kDimension; ++row) {
      for (int p = 0; p < kRowPacks; ++p) {
        const Pack powers[] = {matrix[row].pack(p), work_[0][row].pack(p), work_[1][row].pack(p),
                               work_[2][row].pack(p)};
        const Pack identity = load(kUnit + kDimension - row + p * kWidth);
#pragma GCC unroll 5
        for (int b = 0; b < 5; ++b) {
          Pack sum = -Pack{};  // Adding to −0 is the one addition that a compiler may drop.
#pragma GCC unroll 4
          for (int k = 3; k >= 0; --k) {
            if (kWeights[b][k + 1] != 0.0) sum += kWeights[b][k + 1] * scales[k] * powers[k];
          }
          if (kWeights[b][0] != 0.0) sum += kWeights[b][0] * identity;
          work_[b][row].set_pack(p, sum);
        }
      }
    }
  }

  // A window that slides over this gives each row of the identity.
  static constexpr double kUnit[2 * kDimension] = {0, 0, 0, 0, 0, 0, 0, 0, 0,
                                                   0, 0, 0, 0, 0, 0, 0, 1};

  Matrix work_[6];
  int root_ = 0, repeats_ = 1;
};

}  // namespace eigencal::lindblad
