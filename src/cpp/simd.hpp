// Elementary functions on a register of doubles, good to about two units in the last place.
#pragma once

#include <cmath>
#include <cstddef>

#include "pack.hpp"

namespace eigencal::simd {

constexpr double kPi = 3.14159265358979323846, kTwoPi = 2 * kPi;

// The length of a buffer of whole registers that holds `count` values.
constexpr std::int64_t padded(std::int64_t count) { return (count + kWidth - 1) / kWidth * kWidth; }

inline Pack broadcast(double value) { return value - Pack{}; }

inline Pack load(const double* source) {
  Pack pack;
  std::memcpy(static_cast<void*>(&pack), source, sizeof pack);
  return pack;
}

inline void store(double* target, Pack pack) { std::memcpy(target, &pack, sizeof pack); }

// For the end of an array: the first `count` lanes only.
inline Pack load_first(const double* source, std::int64_t count, double fill = 0.0) {
  if (count >= kWidth) return load(source);
  Pack pack = broadcast(fill);
  for (int lane = 0; lane < count; ++lane) pack[lane] = source[lane];
  return pack;
}

inline void store_first(double* target, Pack pack, std::int64_t count) {
  if (count >= kWidth) return store(target, pack);
  for (int lane = 0; lane < count; ++lane) target[lane] = pack[lane];
}

// Whether a comparison of packs holds in some lane.
template <typename Comparison>
inline bool any(Comparison holds) {
#if defined(__AVX2__) && defined(__GNUC__) && !defined(EIGENCAL_STANDARD_CPP)
  return __builtin_ia32_movmskpd256(Pack(holds));
#else
  std::uint64_t bits = 0;
  for (int lane = 0; lane < kWidth; ++lane) bits |= holds[lane];
  return bits;
#endif
}

// 0, 1, 2, ...
inline Pack lanes() {
  Pack pack{};
  for (int lane = 0; lane < kWidth; ++lane) pack[lane] = lane;
  return pack;
}

// The first `count` lanes of x, and `fill` in the rest.
inline Pack keep_first(Pack x, std::int64_t count, double fill = 0.0) {
  return select(lanes() < double(count), x, broadcast(fill));
}

inline double sum(Pack pack) {
  double total = 0.0;
  for (int lane = 0; lane < kWidth; ++lane) total += pack[lane];
  return total;
}

// For arrays that are not padded to whole registers.
inline double unpadded_dot(const double* left, const double* right, std::int64_t count) {
  Pack total{};
  for (std::int64_t i = 0; i < count; i += kWidth) {
    total += load_first(left + i, count - i) * load_first(right + i, count - i);
  }
  return sum(total);
}

inline Pack abs(Pack x) { return Pack(Bits(x) & (~std::uint64_t{0} >> 1)); }

// NaN becomes the limit too.
inline Pack at_most(Pack x, Pack limit) {
#if defined(__AVX2__) && defined(__GNUC__) && !defined(EIGENCAL_STANDARD_CPP)
  return __builtin_ia32_minpd256(x, limit);
#else
  return select(x < limit, x, limit);
#endif
}

inline Pack at_least(Pack x, Pack limit) {
#if defined(__AVX2__) && defined(__GNUC__) && !defined(EIGENCAL_STANDARD_CPP)
  return __builtin_ia32_maxpd256(x, limit);
#else
  return select(x > limit, x, limit);
#endif
}

inline Pack at_most(Pack x, double limit) { return at_most(x, broadcast(limit)); }
inline Pack at_least(Pack x, double limit) { return at_least(x, broadcast(limit)); }

// Negligible entries become zero, because their products could be subnormal, which is very slow.
inline Pack flushed(Pack x, double least = 1e-40) { return select(abs(x) < least, Pack{}, x); }

inline Pack sqrt(Pack x) {
  for (int lane = 0; lane < kWidth; ++lane) x[lane] = std::sqrt(x[lane]);
  return x;
}

// Coefficients run from the constant term up. Even and odd terms go apart to halve the latency.
template <typename Value, std::size_t N>
inline Value polynomial(Value x, const double (&coefficients)[N]) {
  const Value square = x * x;
  Value last = coefficients[N - 1] - Value{}, other = coefficients[N - 2] - Value{};
#pragma GCC unroll 16
  for (int k = int(N) - 3; k >= 0; k -= 2) {
    last = last * square + coefficients[k];
    if (k > 0) other = other * square + coefficients[k - 1];
  }
  return N % 2 ? other * x + last : last * x + other;
}

// Adding this rounds to an integer, which is left in the low bits.
constexpr double kRounder = 0x1.8p52;
// 2^k and (−1)^k, given k + kRounder.
inline Pack power_of_two(Pack shifted) { return Pack((Bits(shifted) + 1023) << 52); }
inline Pack alternating_sign(Pack shifted) {
  return Pack(Bits(broadcast(1.0)) | (Bits(shifted) << 63));
}

constexpr double kLog2High = 0x1.62e42feep-1, kLog2Low = 0x1.a39ef35793c76p-33;

// The Taylor series of (1 − exp(−x)) / x, for where the difference would cancel.
constexpr double kDecayedShare[] = {1.0,       -1.0 / 2,   1.0 / 6,    -1.0 / 24,
                                    1.0 / 120, -1.0 / 720, 1.0 / 5040, -1.0 / 40320};

// Results below the smallest normal number are zero. NaN stays NaN.
inline Pack exp(Pack x) {
  constexpr double kTaylor[] = {1.0,
                                1.0,
                                1.0 / 2,
                                1.0 / 6,
                                1.0 / 24,
                                1.0 / 120,
                                1.0 / 720,
                                1.0 / 5040,
                                1.0 / 40320,
                                1.0 / 362880,
                                1.0 / 3628800,
                                1.0 / 39916800,
                                1.0 / 479001600};
  const Pack shifted = x * 1.4426950408889634 + kRounder;
  const Pack twos = shifted - kRounder;
  const Pack remainder = x - twos * kLog2High - twos * kLog2Low;
  const Pack result = polynomial(remainder, kTaylor) * power_of_two(shifted);
  return select(x < -708.0, Pack{}, select(x > 709.0, broadcast(HUGE_VAL), result));
}

// For positive, finite, normal x only.
inline Pack log(Pack x) {
  constexpr double kAtanh[] = {2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                               2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19};
  constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
  const Bits biased = (Bits(x) + (kOne - kRootHalf)) >> 52;
  const Pack mantissa = Pack(Bits(x) - (biased << 52) + kOne);
  const Pack twos = Pack(biased | Bits(broadcast(0x1p52))) - (0x1p52 + 1023);
  const Pack ratio = (mantissa - 1.0) / (mantissa + 1.0), square = ratio * ratio;
  const Pack tail = ratio * square * polynomial(square, kAtanh) + twos * kLog2Low;
  return twos * kLog2High + (2.0 * ratio + tail);
}

struct SineCosine {
  Pack sine, cosine;
};

constexpr double kMostTurns = 0x1p48;

// Of the angle 2π·turns. In turns the reduction is exact, for any |turns| up to kMostTurns.
inline SineCosine sincos_turns(Pack turns) {
  constexpr double kSine[] = {-1.0 / 6,        1.0 / 120,        -1.0 / 5040,         1.0 / 362880,
                              -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
  constexpr double kCosine[] = {
      -1.0 / 2,       1.0 / 24,        -1.0 / 720,         1.0 / 40320,
      -1.0 / 3628800, 1.0 / 479001600, -1.0 / 87178291200, 1.0 / 20922789888000};
  const Pack shifted = 4.0 * turns + kRounder;
  const Bits quadrant = Bits(shifted);
  const Pack angle = (4.0 * turns - (shifted - kRounder)) * (kPi / 2), square = angle * angle;
  const Pack sine = angle + angle * square * polynomial(square, kSine);
  const Pack cosine = 1.0 + square * polynomial(square, kCosine);
  const Bits swap = (Bits(sine) ^ Bits(cosine)) & -(quadrant & 1);
  return {Pack(Bits(sine) ^ swap ^ ((quadrant & 2) << 62)),
          Pack(Bits(cosine) ^ swap ^ (((quadrant + 1) & 2) << 62))};
}

// A register of complex numbers.
struct Phasor {
  Pack real, imag;

  Phasor operator+(Phasor z) const { return {real + z.real, imag + z.imag}; }
  Phasor operator-(Phasor z) const { return {real - z.real, imag - z.imag}; }
  Phasor operator*(const Phasor& z) const {
    return {real * z.real - imag * z.imag, real * z.imag + imag * z.real};
  }
  Phasor conjugate() const { return {real, -imag}; }
  Phasor times_i() const { return {-imag, real}; }
};

}  // namespace eigencal::simd

namespace eigencal {
using namespace simd;
}
