// A register of doubles as wide as the build allows, and the same register as bits.
//
// GCC and Clang have these as vector types. Other compilers get a class in standard C++, as does a
// build with EIGENCAL_STANDARD_CPP. Code that keeps to the following works with both: arithmetic
// with packs or scalars, [lane], the casts Pack(bits) and Bits(pack), and comparisons that go to
// select(). The operator ?: on a comparison of packs does not.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

namespace eigencal::simd {

#if defined(__AVX2__)
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif

#if defined(__GNUC__) && !defined(EIGENCAL_STANDARD_CPP)

#define EIGENCAL_INLINE_LAMBDA __attribute__((always_inline))

using Pack = double __attribute__((vector_size(8 * kWidth)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kWidth)));

template <typename Comparison, std::enable_if_t<sizeof(Comparison) == sizeof(Pack), int> = 0>
[[gnu::always_inline]] inline Pack select(Comparison holds, Pack yes, Pack no) {
  return holds ? yes : no;
}

// Every other lane of two registers laid end to end.
template <int First, int... Lane>
inline Pack alternate_lanes(Pack low, Pack high, std::integer_sequence<int, Lane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(low, high, (2 * Lane + First)...);
#else
  return __builtin_shuffle(low, high, Bits{(2 * Lane + First)...});
#endif
}

// Left alone, GCC loads a value again for each use on x86, and the loads become the limit.
inline Pack in_register(Pack pack) {
#if defined(__AVX2__)
  asm("" : "+v"(pack));
#endif
  return pack;
}

[[gnu::always_inline]] inline void prefetch(const double* address) { __builtin_prefetch(address); }

#else

#define EIGENCAL_INLINE_LAMBDA

#define EIGENCAL_ARITHMETIC(op)                                       \
  friend Lanes& operator op## = (Lanes & a, Lanes b) {                \
    for (int lane = 0; lane < kWidth; ++lane) a[lane] op## = b[lane]; \
    return a;                                                         \
  }                                                                   \
  friend Lanes operator op(Lanes a, Lanes b) { return a op## = b; }

#define EIGENCAL_COMPARISON(op)                                                             \
  friend Lanes<std::uint64_t> operator op(Lanes a, Lanes b) {                               \
    Lanes<std::uint64_t> holds;                                                             \
    for (int lane = 0; lane < kWidth; ++lane) holds[lane] = a[lane] op b[lane] ? ~0ull : 0; \
    return holds;                                                                           \
  }

template <typename Value>
struct Lanes {
  Value values[kWidth];

  Lanes() = default;
  Lanes(Value value) {
    for (Value& lane : values) lane = value;
  }
  template <typename Other>
  explicit Lanes(Lanes<Other> other) {
    std::memcpy(values, other.values, sizeof values);
  }

  Value& operator[](std::int64_t lane) { return values[lane]; }
  Value operator[](std::int64_t lane) const { return values[lane]; }
  Lanes operator-() const { return *this * Value(-1); }
  Lanes operator~() const { return *this ^ Value(-1); }

  // clang-format off
  EIGENCAL_ARITHMETIC(+) EIGENCAL_ARITHMETIC(-) EIGENCAL_ARITHMETIC(*) EIGENCAL_ARITHMETIC(/)
  EIGENCAL_ARITHMETIC(&) EIGENCAL_ARITHMETIC(|) EIGENCAL_ARITHMETIC(^)
  EIGENCAL_ARITHMETIC(<<) EIGENCAL_ARITHMETIC(>>)
  EIGENCAL_COMPARISON(<) EIGENCAL_COMPARISON(<=) EIGENCAL_COMPARISON(==)
  EIGENCAL_COMPARISON(>) EIGENCAL_COMPARISON(>=) EIGENCAL_COMPARISON(!=)
  // clang-format on
};

using Pack = Lanes<double>;
using Bits = Lanes<std::uint64_t>;

inline Pack select(Bits holds, Pack yes, Pack no) {
  return Pack((Bits(yes) & holds) | (Bits(no) & ~holds));
}

template <int First, typename Sequence>
inline Pack alternate_lanes(Pack low, Pack high, Sequence) {
  Pack chosen;
  for (int lane = 0, from = First; lane < kWidth; ++lane, from += 2) {
    chosen[lane] = from < kWidth ? low[from] : high[from - kWidth];
  }
  return chosen;
}

inline Pack in_register(Pack pack) { return pack; }
inline void prefetch(const double*) {}

#endif

}  // namespace eigencal::simd
