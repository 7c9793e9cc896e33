// From positions to coordinates and values, with one point in each lane. As in space.py.
#pragma once

#include "inference/inference.hpp"
#include "wide.hpp"

namespace eigencal::inference {

template <typename Real>
struct Placed {
  Real coordinate;
  Real log_slope, divisor;  // The coordinate's slope is exp(log_slope) / divisor².
};

// `exp` may trade digits for speed.
template <typename Real, typename Exp>
[[gnu::always_inline]] inline Placed<Real> placed(const Unknown& unknown, const Real& position,
                                                  Exp exp) {
  const Real one = filled<Real>(1.0), tame = at_least(at_most(position, 300.0), -300.0);
  if (unknown.high - unknown.low < INFINITY) {
    const Real divisor = 1.0 + exp(-tame);
    return {unknown.low + (unknown.high - unknown.low) / divisor, -tame - abs(position - tame),
            divisor};
  }
  const Real beyond = 1e6 * abs(position - tame);
  if (unknown.low > -INFINITY) return {unknown.low + exp(tame), tame - beyond, one};
  if (unknown.high < INFINITY) return {unknown.high - exp(-tame), -tame - beyond, one};
  return {position, Real{}, one};
}

template <typename Real, typename Exp>
[[gnu::always_inline]] inline Real value_at(const Unknown& unknown, const Real& coordinate,
                                            Exp exp) {
  if (unknown.scale == kLinear) return coordinate;
  if (unknown.scale == kLog) return exp(coordinate);
  if (unknown.scale == kPrecision) return 1.0 / sqrt(coordinate);
  const auto &levels = unknown.levels, &quantiles = unknown.quantiles;
  Real value = filled<Real>(quantiles[0]);
  for (std::size_t k = 1; k < levels.size(); ++k) {
    const double slope = (quantiles[k] - quantiles[k - 1]) / (levels[k] - levels[k - 1]);
    value = select(coordinate > levels[k - 1],
                   quantiles[k - 1] + slope * (coordinate - levels[k - 1]), value);
  }
  return value;
}

}  // namespace eigencal::inference
