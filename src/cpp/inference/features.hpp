// The values and the features of several points at once, with one point in each lane.
#pragma once

#include "inference/approximation.hpp"
#include "inference/transform.hpp"

namespace eigencal::inference {

// Only as exact as a feature needs it.
constexpr auto kRoughExp = [](const Wide& x) {
  return quick_exp(at_least(at_most(x, 300.0), -300.0));
};

inline Wide rough_value(const Unknown& unknown, const Wide& position) {
  return value_at(unknown, placed(unknown, position, kRoughExp).coordinate, kRoughExp);
}

// `input` gives the input with a given index.
template <typename Input>
Wide source_of(const Feature& feature, Input input) {
  const Wide left = input(Size(feature.left));
  if (feature.right < 0) return left;
  const Wide right = input(Size(feature.right));
  return feature.extent == 0 ? left * right : left * left * right / (right + feature.extent);
}

inline Wide shaped(const Feature& feature, const Wide& source) {
  const Wide x = at_least(at_most((source - feature.centre) * (1 / feature.unit), 1e6), -1e6);
  if (feature.shape == Feature::kPlain) return x;
  if (feature.shape == Feature::kMagnitude) return abs(x);
  return feature.shape == Feature::kBounded ? x / (1.0 + abs(x)) : log(1.0 + abs(x));
}

// A regression may say anything far from its points, so a scale keeps near its usual size.
inline Wide within_reach(const Wide& log_scale) { return at_most(at_least(log_scale, -0.7), 5.0); }

}  // namespace eigencal::inference
