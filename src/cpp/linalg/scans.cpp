#include "linalg/scans.hpp"

#include "simd.hpp"

namespace eigencal {

bool are_finite(const double* values, Size count) {
  Bits spoilt{};  // x − x has no bit set unless x is NaN or infinite.
  Size i = 0;
  for (; i + kWidth <= count; i += kWidth) spoilt |= Bits(load(values + i) - load(values + i));
  const Pack last = load_first(values + i, count - i);
  return sum(Pack(spoilt)) + sum(last - last) == 0.0;
}

bool are_ascending(const double* values, Size count) {
  Bits falls{};
  Size i = 1;
  for (; i + kWidth <= count; i += kWidth) falls |= Bits(load(values + i) < load(values + i - 1));
  for (; i < count; ++i) falls[0] |= values[i] < values[i - 1];
  for (int lane = 1; lane < kWidth; ++lane) falls[0] |= falls[lane];
  return !falls[0];
}

}  // namespace eigencal
