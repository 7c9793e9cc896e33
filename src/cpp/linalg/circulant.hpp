// Products with a real symmetric circulant matrix, by a fast Fourier transform.
//
// A vector is a polynomial modulo z^N − 1. Each step splits a modulus z^4m − w⁴ into four, with one
// twiddle for the whole block, until a register is left. Nothing is reordered, and a block is
// filtered and merged again while it is still in cache.
#pragma once

#include <vector>

#include "linalg/buffer.hpp"

namespace eigencal {

class Circulant {
 public:
  // The least size that is allowed and has room for `count` entries.
  static Size size_for(Size count) {
    Size size = 4 * kWidth;
    while (size < count) size *= 2;
    return size;
  }

  explicit Circulant(Size capacity)
      : data_(capacity / kWidth), twists_(data_.size()), twiddles_(data_.size() / 4) {
    for (Size j = 0; j < Size(twists_.size()); ++j) twists_[j] = turn(angle(j) / kWidth * lanes());
    for (Size j = 0; j < Size(twiddles_.size()); ++j) {
      const Phasor powers = turn(angle(j) / 4 * lanes());
      const Phasor square = turn(broadcast(angle(j) / 2));
      twiddles_[j] = {powers.real[1], powers.imag[1], square.real[0], square.imag[0]};
    }
    for (int lane = 0; lane < kWidth; ++lane)
      roots_[lane] = turn(lanes() * (double(lane) / kWidth));
  }

  Size size() const { return packs_ * kWidth; }

  // Takes a size and the first `count` entries of the first column, which are mirrored at its
  // end, and writes the eigenvalues, (size,).
  void diagonalise(Size size, const double* column, Size count, double* spectrum) {
    packs_ = size / kWidth;
    read(column, nullptr, count);
    data_[0].real[0] *= 0.5;
    transform([=](Size j, Phasor values) {
      store(spectrum + j * kWidth, 2.0 * values.real);
      return values;
    });
  }

  // Where the spectrum has the frequency of `bin` / size() cycles a step.
  Size slot(Size bin) const {
    return Size(angle(bin % packs_) * double(packs_)) * kWidth + bin / packs_;
  }

  // With the leading n × n block of the circulant that has these eigenvalues. May work in place.
  void multiply(const double* spectrum, Columns vectors, Size count, Size n, Columns products) {
    const double share = 1.0 / double(size());
    // One vector goes as the real part and the next as the imaginary.
    for (Size k = 0; k < count; k += 2) {
      const bool paired = k + 1 < count;
      read(vectors[k], paired ? vectors[k + 1] : nullptr, n);
      transform([=](Size j, Phasor values) {
        const Pack gain = share * load(spectrum + j * kWidth);
        return Phasor{gain * values.real, gain * values.imag};
      });
      for (Size i = 0; i < n; i += kWidth) {
        store(products[k] + i, keep_first(data_[i / kWidth].real, n - i));
        if (paired) store(products[k + 1] + i, keep_first(data_[i / kWidth].imag, n - i));
      }
    }
  }

 private:
  struct Twiddle {
    double real, imag, square_real, square_imag;
  };

  static Phasor spread(double real, double imag) { return {broadcast(real), broadcast(imag)}; }

  static Phasor turn(Pack turns) {
    const SineCosine point = sincos_turns(turns);
    return {point.cosine, point.sine};
  }

  // In turns, of the constant in block j's modulus: j's bits, mirrored about the binary point.
  static double angle(Size j) {
    double turns = 0.0;
    for (double bit = 0.5; j > 0; j /= 2, bit /= 2) turns += bit * double(j % 2);
    return turns;
  }

  void read(const double* real, const double* imag, Size n) {
    for (Size i = 0; i < n; i += kWidth) {
      data_[i / kWidth] = {load_first(real + i, n - i), imag ? load(imag + i) : Pack{}};
    }
    std::fill(data_.begin() + padded(n) / kWidth, data_.begin() + packs_, Phasor{});
  }

  template <typename Filter>
  void transform(Filter filter) {
    Phasor* data = data_.data();
    constexpr Size kPowersOfFour = 0x5555555555555555;
    if (packs_ & kPowersOfFour) return filter_block(data, packs_, 0, filter);
    const Size half = packs_ / 2;
    const auto add_and_subtract = [=] {
      for (Size i = 0; i < half; ++i) {
        const Phasor low = data[i], high = data[half + i];
        data[i] = low + high, data[half + i] = low - high;
      }
    };
    add_and_subtract();
    for (Size j = 0; j < 2; ++j) filter_block(data + j * half, half, j, filter);
    add_and_subtract();
  }

  template <typename Filter>
  void filter_block(Phasor* block, Size packs, Size index, Filter filter) const {
    const Size m = packs / 4;
    const Twiddle twiddle = twiddles_[index];
    const Phasor w = spread(twiddle.real, twiddle.imag);
    const Phasor square = spread(twiddle.square_real, twiddle.square_imag);
    for (Phasor* x = block; x < block + m; ++x) {
      const Phasor a = x[0], b = x[m], c = x[2 * m] * square, d = x[3 * m] * square;
      const Phasor even = (b + d) * w, odd = ((b - d) * w).times_i();
      x[0] = a + c + even, x[m] = a + c - even, x[2 * m] = a - c + odd, x[3 * m] = a - c - odd;
    }
    if (m == 1) {
      for (Size q = 0; q < 4; ++q) {
        const Size j = 4 * index + q;
        const Phasor filtered = filter(j, across_lanes(block[q] * twists_[j]));
        block[q] = (across_lanes(filtered.conjugate()) * twists_[j]).conjugate();
      }
    } else {
      for (Size q = 0; q < 4; ++q) filter_block(block + q * m, m, 4 * index + q, filter);
    }
    for (Phasor* x = block; x < block + m; ++x) {
      const Phasor low = x[0] + x[m], high = x[2 * m] + x[3 * m];
      const Phasor even = (x[0] - x[m]) * w.conjugate();
      const Phasor odd = ((x[3 * m] - x[2 * m]) * w.conjugate()).times_i();
      x[0] = low + high, x[2 * m] = (low - high) * square.conjugate();
      x[m] = even + odd, x[3 * m] = (even - odd) * square.conjugate();
    }
  }

  // The discrete Fourier transform of one register.
  Phasor across_lanes(Phasor x) const {
    Phasor total = spread(x.real[0], x.imag[0]);
#pragma GCC unroll 8
    for (int lane = 1; lane < kWidth; ++lane) {
      const Phasor root = roots_[lane];
      total = {total.real + x.real[lane] * root.real - x.imag[lane] * root.imag,
               total.imag + x.real[lane] * root.imag + x.imag[lane] * root.real};
    }
    return total;
  }

  std::vector<Phasor> data_, twists_;
  std::vector<Twiddle> twiddles_;
  Phasor roots_[kWidth];
  Size packs_ = 0;
};

}  // namespace eigencal
