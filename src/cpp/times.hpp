// What a sum of exponentials needs to know about the times at which it is wanted.
#pragma once

#include <algorithm>
#include <limits>

#include "simd.hpp"
#include "status.hpp"

namespace eigencal {

struct Times {
  const double* times;
  Size size;
  double latest = 0.0;
  double step = 0.0;  // Positive only if the times rise evenly, to rounding.
  bool valid = true;  // Every time is finite and not negative.

  Times(const double* t, Size n) : times(t), size(n) {
    const double spacing = n > 1 ? (t[n - 1] - t[0]) / double(n - 1) : 0.0;
    if (spacing > 0.0 && t[0] >= 0.0 && rises_by(spacing)) {
      step = spacing;
      latest = t[n - 1];
      return;
    }
    for (Size i = 0; i < n; ++i) {
      valid &= t[i] >= 0.0 && t[i] <= std::numeric_limits<double>::max();
      latest = std::max(latest, t[i]);
    }
  }

 private:
  bool rises_by(double spacing) const {
    const double tolerance = 4 * std::numeric_limits<double>::epsilon() * times[size - 1];
    Bits close = ~Bits{};
    Pack index = lanes();
    Size i = 0;
    for (; i + kWidth <= size; i += kWidth, index += double(kWidth)) {
      close &= Bits(abs(times[0] + index * spacing - load(times + i)) <= tolerance);
    }
    bool even = true;
    for (int lane = 0; lane < kWidth; ++lane) even &= close[lane] != 0;
    for (; i < size; ++i) even &= std::abs(times[0] + i * spacing - times[i]) <= tolerance;
    return even;
  }
};

}  // namespace eigencal
