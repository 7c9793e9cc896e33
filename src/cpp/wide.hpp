// Four registers that are worked on in step. A chain of dependent operations on one register leaves
// most of a core idle, and four such chains fill it.
#pragma once

#include <type_traits>

#include "simd.hpp"

namespace eigencal::simd {

constexpr int kParts = 4, kLanes = kParts * kWidth;

template <typename Part>
struct Several {
  Part parts[kParts];

  double operator[](std::int64_t lane) const { return parts[lane / kWidth][lane % kWidth]; }
};

using Wide = Several<Pack>;

template <typename Value>
constexpr bool kIsSeveral = false;
template <typename Part>
constexpr bool kIsSeveral<Several<Part>> = true;
template <typename... Values>
using IfSeveral = std::enable_if_t<(kIsSeveral<Values> || ...), int>;

template <typename Value>
[[gnu::always_inline]] inline auto part(const Value& value, [[maybe_unused]] int index) {
  if constexpr (kIsSeveral<Value>) {
    return value.parts[index];
  } else {
    return value;
  }
}

// Applies a function of registers to each part. Other arguments are the same for all.
template <typename Function, typename... Values>
[[gnu::always_inline]] inline auto by_parts(Function function, const Values&... values) {
  return Several<decltype(function(part(values, 0)...))>{
      {function(part(values, 0)...), function(part(values, 1)...), function(part(values, 2)...),
       function(part(values, 3)...)}};
}

#define EIGENCAL_WIDE_OPERATOR(op)                                                       \
  template <typename A, typename B, IfSeveral<A, B> = 0>                                 \
  [[gnu::always_inline]] inline auto operator op(const A& a, const B& b) {               \
    return by_parts([](auto x, auto y) EIGENCAL_INLINE_LAMBDA { return x op y; }, a, b); \
  }

#define EIGENCAL_WIDE_ASSIGNMENT(op)                                           \
  template <typename B>                                                        \
  [[gnu::always_inline]] inline Wide& operator op## = (Wide & a, const B& b) { \
    return a = a op b;                                                         \
  }

#define EIGENCAL_WIDE_FUNCTION(name)                                                               \
  template <typename... Values, IfSeveral<Values...> = 0>                                          \
  [[gnu::always_inline]] inline auto name(const Values&... values) {                               \
    return by_parts([](auto... each) EIGENCAL_INLINE_LAMBDA { return name(each...); }, values...); \
  }

// clang-format off
EIGENCAL_WIDE_OPERATOR(+) EIGENCAL_WIDE_OPERATOR(-) EIGENCAL_WIDE_OPERATOR(*)
EIGENCAL_WIDE_OPERATOR(/) EIGENCAL_WIDE_OPERATOR(<) EIGENCAL_WIDE_OPERATOR(>)
EIGENCAL_WIDE_ASSIGNMENT(+) EIGENCAL_WIDE_ASSIGNMENT(-) EIGENCAL_WIDE_ASSIGNMENT(*)
EIGENCAL_WIDE_FUNCTION(select) EIGENCAL_WIDE_FUNCTION(abs) EIGENCAL_WIDE_FUNCTION(at_most)
EIGENCAL_WIDE_FUNCTION(at_least) EIGENCAL_WIDE_FUNCTION(flushed) EIGENCAL_WIDE_FUNCTION(sqrt)
EIGENCAL_WIDE_FUNCTION(exp) EIGENCAL_WIDE_FUNCTION(log) EIGENCAL_WIDE_FUNCTION(power_of_two)
EIGENCAL_WIDE_FUNCTION(alternating_sign)

[[gnu::always_inline]] inline Wide operator-(const Wide& x) { return 0.0 - x; }
// clang-format on

template <typename Comparison>
[[gnu::always_inline]] inline bool any(const Several<Comparison>& holds) {
  return any((holds.parts[0] | holds.parts[1]) | (holds.parts[2] | holds.parts[3]));
}

// What follows serves code that is written once for a Real, which is a Pack or a Wide.
template <typename Real>
constexpr int kLanesOf = sizeof(Real) / sizeof(double);

template <typename Real>
[[gnu::always_inline]] inline Real filled(double value) {
  return value - Real{};
}

// Entry `index` of one array for each lane.
template <typename Real>
[[gnu::always_inline]] inline Real gather(const double* const* arrays, std::int64_t index) {
  if constexpr (kIsSeveral<Real>) {
    return by_parts([=](int first)
                        EIGENCAL_INLINE_LAMBDA { return gather<Pack>(arrays + first, index); },
                    Several<int>{{0, kWidth, 2 * kWidth, 3 * kWidth}});
  } else {
    Pack pack{};
    for (int lane = 0; lane < kWidth; ++lane) pack[lane] = arrays[lane][index];
    return pack;
  }
}

inline Wide load_wide(const double* source) {
  return by_parts([=](int k) { return load(source + k * kWidth); }, Several<int>{{0, 1, 2, 3}});
}

[[gnu::always_inline]] inline void store_first(double* target, const Wide& x, std::int64_t count) {
  for (int k = 0; k < kParts; ++k) store_first(target + k * kWidth, x.parts[k], count - k * kWidth);
}

[[gnu::always_inline]] inline Pack folded(const Wide& x) {
  return (x.parts[0] + x.parts[1]) + (x.parts[2] + x.parts[3]);
}

inline double sum(const Wide& x) { return sum(folded(x)); }

// By Estrin's scheme, whose chain of dependent steps is short.
template <typename Real>
[[gnu::always_inline]] inline Real estrin(const Real& x, const double (&c)[8]) {
  const Real square = x * x;
  return ((c[0] + c[1] * x) + (c[2] + c[3] * x) * square) +
         ((c[4] + c[5] * x) + (c[6] + c[7] * x) * square) * (square * square);
}

// exp(x) to a relative 6e-11, at half the cost. x must lie between −700 and 700.
template <typename Real>
[[gnu::always_inline]] inline Real quick_exp(const Real& x) {
  // Of 2^r, interpolated at Chebyshev's nodes between −½ and ½.
  constexpr double kPower[] = {0.9999999999595622,     0.6931471805568341,    0.24022651213495422,
                               0.055504109063177154,   0.009618025613598036,  0.0013333478480888061,
                               0.00015469729140704658, 1.5303699001378845e-05};
  const Real twos = x * 1.4426950408889634, shifted = twos + kRounder;
  return estrin(twos - (shifted - kRounder), kPower) * power_of_two(shifted);
}

}  // namespace eigencal::simd
