#include "device/ideal.hpp"

#include <cmath>

#include "simd.hpp"

namespace eigencal::device {

int ideal_fringe(const double* t, Size n, const double* theta, double* rows,
                 void* fringe) noexcept {
  const Fringe& at = *static_cast<const Fringe*>(fringe);
  const double low = theta[at.low], high = theta[at.high];
  const double growth = at.lifetime < 0 ? 0.0 : -1.0 / theta[at.lifetime];
  for (Size i = 0; i < n; i += kWidth) {
    const Pack times = load_first(t + i, n - i, at.origin), since = times - at.origin;
    Pack envelope = flushed(exp(growth * since));
    if (low != high) envelope *= sincos_turns(0.5 * (high - low) * (times + theta[at.lag])).cosine;
    const auto [sine, cosine] = sincos_turns(0.5 * (low + high) * since);
    const Pack wave = envelope * (theta[at.cosine] * cosine + theta[at.sine] * sine);
    store_first(rows + i, theta[at.offset] + wave, n - i);
    if (!at.with_rows) continue;
    store_first(rows + n + i, wave, n - i);
    store_first(rows + 2 * n + i, envelope * (theta[at.sine] * cosine - theta[at.cosine] * sine),
                n - i);
  }
  return kOk;
}

int ideal_decay(const double* t, Size n, const double* theta, double* row, void* decay) noexcept {
  const Decay& at = *static_cast<const Decay*>(decay);
  const double growth = -1.0 / theta[at.lifetime];
  const double scale = (theta[at.end] - theta[at.start]) / std::expm1(growth * at.span);
  for (Size i = 0; i < n; i += kWidth) {
    const Pack since = load_first(t + i, n - i, at.origin) - at.origin;
    store_first(row + i, theta[at.start] + scale * (exp(growth * since) - 1.0), n - i);
  }
  return kOk;
}

}  // namespace eigencal::device
