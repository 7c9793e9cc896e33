// A view of inputs in any number of dimensions.
#pragma once

#include "status.hpp"

namespace eigencal::gp {

// Axis after axis, so that a register holds one coordinate of several points.
struct Points {
  Points(const double* coordinates, Size count, Size axes = 1)
      : data(coordinates), n(count), dimensions(axes), stride(count) {}

  const double* axis(Size k) const { return data + k * stride; }

  Points slice(Size start, Size count) const {
    Points part = *this;
    part.data += start;
    part.n = count;
    return part;
  }

  const double* data;
  Size n, dimensions, stride;
};

}  // namespace eigencal::gp
