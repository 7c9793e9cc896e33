#include "gp/likelihoods/kalman.hpp"

#include <cfloat>
#include <type_traits>

// Unrolled whole at the fixed sizes, so that the small matrices live in registers.
#define EIGENCAL_UNROLL _Pragma("GCC unroll 6")

namespace eigencal::gp {
namespace {

constexpr int factor_entries(int size) { return size * size + size; }
constexpr int scratch_entries(int size) { return 2 * size * size + 2 * size; }

template <typename Act>
void with_fixed_size(int size, Act act) {
  if (size == 2) return act(std::integral_constant<int, 2>{});
  if (size == 3) return act(std::integral_constant<int, 3>{});
  if (size == 4) return act(std::integral_constant<int, 4>{});
  if (size == 5) return act(std::integral_constant<int, 5>{});
  act(std::integral_constant<int, 0>{});
}

// What the compiler may know of the transitions' layout.
template <int kSize>
struct Layout {
  static constexpr bool kOneBand = kSize > 0 && kSize <= Transitions::kWidestBlock;
  const Transitions& steps;

  int size() const { return kSize ? kSize : steps.size(); }
  int band() const { return std::min(size(), Transitions::kWidestBlock); }
  int first(int row) const { return kOneBand ? 0 : steps.first(row); }

  // Row `row` of A times a vector whose entries lie `stride` apart.
  double carried(int row, Size point, const double* vector, int stride) const {
    const double* entries = vector + first(row) * stride;
    double total = steps.carry(row, 0, point) * entries[0];
    for (int k = 1; k < band(); ++k) total += steps.carry(row, k, point) * entries[k * stride];
    return total;
  }
};

}  // namespace

Kalman::Kalman(const Kernel& kernel)
    : kernel_(kernel),
      transitions_(kernel),
      factors_(factor_entries(size())),
      scratch_(scratch_entries(size())),
      totals_(kChunk),
      weights_(kChunk),
      covariances_(kChunk * size()) {}

void Kalman::advance(const double* values, const double* t, Size start, Size count,
                     const double* white) {
  if (start == 0) std::fill_n(factors_.data(), factor_entries(size()), 0.0);
  transitions_.set(values, t, start, count);
  double negligible = DBL_MIN;
  for (const Term& term : kernel_.terms) {
    const double rounding = 16 * DBL_EPSILON * values[term.offset];
    negligible += rounding * rounding;
  }
  with_fixed_size(size(), [&](auto fixed) { advance_factors<fixed>(white, negligible); });
}

void Kalman::subtract_means(double* mean, double* observations) {
  with_fixed_size(size(), [&](auto fixed) { advance_mean<fixed>(mean, observations); });
}

template <int kSize>
void Kalman::advance_factors(const double* white, double negligible) {
  const Layout<kSize> layout{transitions_};
  const int size = layout.size(), width = 2 * size;
  double own_factors[factor_entries(kSize) + 1], own_scratch[scratch_entries(kSize) + 1];
  if (kSize) std::copy_n(factors_.data(), factor_entries(kSize), own_factors);
  // Between points, L's first row is that of the first term, so that A applies to it.
  double *lower = kSize ? own_factors : factors_.data(), *diagonal = lower + size * size;
  double *rows = kSize ? own_scratch : scratch_.data(), *weighted = rows + size * width;

  for (Size point = 0; point < transitions_.count(); ++point) {
    // The predicted covariance is W diag(D, 1) Wᵀ, with the rows W = [A L, C].
    EIGENCAL_UNROLL for (int i = 0; i < size; ++i) {
      double* row = rows + i * width;
      for (int j = 0; j < size; ++j) row[j] = layout.carried(i, point, lower + j, size);
      for (int j = 0; j < size; ++j) row[size + j] = 0.0;
      for (int k = 0; k < layout.band(); ++k) {
        row[size + layout.first(i) + k] = transitions_.kick(i, k, point);
      }
      if (i == 0 || transitions_.share(i) == 0) continue;
      for (int j = 0; j < width; ++j) rows[j] += row[j];
    }

    double own_next[kSize + 1];
    double* next = kSize ? own_next : &covariances_[point * size];
    EIGENCAL_UNROLL for (int j = 0; j < size; ++j) {
      const double* pivot = rows + j * width;
      for (int k = 0; k < size; ++k) weighted[k] = pivot[k] * diagonal[k];
      const auto product_with = [&](const double* row) {
        double carried = weighted[0] * row[0], kicked = pivot[size] * row[size];
        for (int k = 1; k < size; ++k) carried += weighted[k] * row[k];
        for (int k = size + 1; k < width; ++k) kicked += pivot[k] * row[k];
        return carried + kicked;
      };
      next[j] = product_with(pivot);
      const double inverse = next[j] >= DBL_MIN ? 1.0 / next[j] : 0.0;
      lower[j * size + j] = 1.0;
      EIGENCAL_UNROLL for (int i = j + 1; i < size; ++i) {
        double* row = rows + i * width;
        const double along = lower[i * size + j] = product_with(row) * inverse;
        for (int k = 0; k < width; ++k) row[k] -= along * pivot[k];
      }
    }
    for (int j = 0; j < size; ++j) diagonal[j] = next[j];
    for (int j = 1; j < size; ++j) lower[j] = 0.0;
    EIGENCAL_UNROLL for (int i = 1; i < size; ++i) {
      if (transitions_.share(i) == 0) continue;
      for (int j = 0; j <= i; ++j) lower[j] -= lower[i * size + j];
    }

    for (int i = 0; i < size; ++i) covariances_[point * size + i] = lower[i * size] * diagonal[0];
    const double total = diagonal[0] + white[point];
    const double weight = total > negligible ? 1.0 / total : 0.0;
    totals_[point] = total <= negligible ? 0.0 : total;
    weights_[point] = weight;
    if (weight > 0) diagonal[0] *= white[point] * weight;
  }
  if (kSize) std::copy_n(own_factors, factor_entries(kSize), factors_.data());
}

template <int kSize>
void Kalman::advance_mean(double* mean, double* observations) {
  const Layout<kSize> layout{transitions_};
  const int size = layout.size();
  double own_state[kSize + 1], own_moved[kSize + 1];
  if (kSize) std::copy_n(mean, kSize, own_state);
  double *state = kSize ? own_state : mean, *moved = kSize ? own_moved : scratch_.data();
  for (Size point = 0; point < transitions_.count(); ++point) {
    double innovation = observations[point];
    for (int i = 0; i < size; ++i) {
      moved[i] = layout.carried(i, point, state, 1);
      if (transitions_.share(i) != 0) innovation -= moved[i];
    }
    for (int i = 0; i < size; ++i) {
      state[i] = moved[i] + covariances_[point * size + i] * weights_[point] * innovation;
    }
    observations[point] = innovation;
  }
  if (kSize) std::copy_n(own_state, kSize, mean);
}

}  // namespace eigencal::gp
