// Settles which vectors are kept when the rank cuts through a repeated eigenvalue.
//
// Symmetric grids in several dimensions have them at every τ. Left to rounding, the choice would
// differ between solvers, and make the likelihood rough. The kept vectors are the projections of
// fixed ones on the eigenspace.
#pragma once

#include "gp/solvers/eigensolver.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/products.hpp"

namespace eigencal::gp {

class TieBreak final : public Eigensolver {
 public:
  // `inner` finds `found` pairs, which is more than `rank`.
  TieBreak(std::unique_ptr<Eigensolver> inner, Size n, Size rank, Size found)
      : inner_(std::move(inner)),
        n_(n),
        rank_(rank),
        found_(found),
        values_(found),
        vectors_(n, found),
        weights_(found, rank),
        orthonormalise_(rank) {}

  Status solve(const double* values, double* eigenvalues, Columns eigenvectors) override {
    if (const Status status = inner_->solve(values, values_.data(), vectors_)) return status;
    std::copy_n(values_.data(), rank_, eigenvalues);
    for (Size k = 0; k < rank_; ++k) std::copy_n(vectors_[k], vectors_.stride, eigenvectors[k]);

    const double cut = values_[rank_ - 1], reach = 1e-10 * cut + 8 * DBL_EPSILON * values_[0];
    Size first = rank_ - 1, end = rank_;
    while (first > 0 && values_[first - 1] <= cut + reach) --first;
    while (end < found_ && values_[end] >= cut - reach) ++end;
    if (end == rank_ || !is_usable(values_[end - 1], values_[0], n_)) return kOk;

    const Columns kept = eigenvectors.from(first), tied = vectors_.from(first);
    const Size count = rank_ - first, size = end - first;
    StartVectors starts;
    for (Size k = 0; k < count; ++k) starts.write(kept[k], n_);
    set_to_zero(weights_, count, size);
    dot_products(tied, size, kept, count, n_, weights_);
    orthonormalise_(weights_, 0, count, size, starts);
    write_combinations(tied, size, kept, count, n_, weights_);
    return kOk;
  }

 private:
  const std::unique_ptr<Eigensolver> inner_;
  const Size n_, rank_, found_;
  Buffer values_;
  Matrix vectors_, weights_;
  Orthonormaliser orthonormalise_;
};

}  // namespace eigencal::gp
