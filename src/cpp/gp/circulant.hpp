// Products with a real symmetric circulant matrix, by a fast Fourier transform.
//
// A vector is a polynomial modulo z^N − 1. Each step splits a modulus z^4m − w⁴ into four, with one
// twiddle for the whole block, until a register is left. Nothing is reordered, and a block is
// filtered and merged again while it is still in cache.
#pragma once

#include <vector>

#include "gp/buffer.hpp"

namespace eigencal::gp {

class Circulant {
 public:
  // The least size that is allowed and has room for `count` entries.
  static Size size_for(Size count) {
    Size size = 4 * simd::kWidth;
    while (size < count) size *= 2;
    return size;
  }

  explicit Circulant(Size capacity)
      : data_(capacity / simd::kWidth), twists_(data_.size()), twiddles_(data_.size() / 4) {
    using namespace simd;
    for (Size j = 0; j < Size(twists_.size()); ++j) twists_[j] = turn(angle(j) / kWidth * lanes());
    for (Size j = 0; j < Size(twiddles_.size()); ++j) {
      const Complex powers = turn(angle(j) / 4 * lanes());
      const Complex square = turn(broadcast(angle(j) / 2));
      twiddles_[j] = {powers.real[1], powers.imag[1], square.real[0], square.imag[0]};
    }
    for (int lane = 0; lane < kWidth; ++lane)
      roots_[lane] = turn(lanes() * (double(lane) / kWidth));
  }

  Size size() const { return packs_ * simd::kWidth; }

  // Takes a size and the first `count` entries of the first column, which are mirrored at its
  // end, and writes the eigenvalues, (size,).
  void diagonalise(Size size, const double* column, Size count, double* spectrum) {
    packs_ = size / simd::kWidth;
    read(column, nullptr, count);
    data_[0].real[0] *= 0.5;
    transform([=](Size j, Complex values) {
      simd::store(spectrum + j * simd::kWidth, 2.0 * values.real);
      return values;
    });
  }

  // Where the spectrum has the frequency of `bin` / size() cycles a step.
  Size slot(Size bin) const {
    return Size(angle(bin % packs_) * double(packs_)) * simd::kWidth + bin / packs_;
  }

  // With the leading n × n block of the circulant that has these eigenvalues. May work in place.
  void multiply(const double* spectrum, Columns vectors, Size count, Size n, Columns products) {
    using namespace simd;
    const double share = 1.0 / double(size());
    // One vector goes as the real part and the next as the imaginary.
    for (Size k = 0; k < count; k += 2) {
      const bool paired = k + 1 < count;
      read(vectors[k], paired ? vectors[k + 1] : nullptr, n);
      transform([=](Size j, Complex values) {
        const Pack gain = share * load(spectrum + j * kWidth);
        return Complex{gain * values.real, gain * values.imag};
      });
      for (Size i = 0; i < n; i += kWidth) {
        const auto inside = lanes() < double(n - i);
        store(products[k] + i, inside ? data_[i / kWidth].real : Pack{});
        if (paired) store(products[k + 1] + i, inside ? data_[i / kWidth].imag : Pack{});
      }
    }
  }

 private:
  struct Complex {
    simd::Pack real, imag;

    Complex operator+(Complex z) const { return {real + z.real, imag + z.imag}; }
    Complex operator-(Complex z) const { return {real - z.real, imag - z.imag}; }
    Complex operator*(Complex z) const {
      return {real * z.real - imag * z.imag, real * z.imag + imag * z.real};
    }
    Complex conjugate() const { return {real, -imag}; }
    Complex times_i() const { return {-imag, real}; }
  };

  struct Twiddle {
    double real, imag, square_real, square_imag;
  };

  static Complex spread(double real, double imag) {
    return {simd::broadcast(real), simd::broadcast(imag)};
  }

  static Complex turn(simd::Pack turns) {
    const simd::SineCosine point = simd::sincos_turns(turns);
    return {point.cosine, point.sine};
  }

  // In turns, of the constant in block j's modulus: j's bits, mirrored about the binary point.
  static double angle(Size j) {
    double turns = 0.0;
    for (double bit = 0.5; j > 0; j /= 2, bit /= 2) turns += bit * double(j % 2);
    return turns;
  }

  void read(const double* real, const double* imag, Size n) {
    using namespace simd;
    for (Size i = 0; i < n; i += kWidth) {
      data_[i / kWidth] = {load_first(real + i, n - i), imag ? load(imag + i) : Pack{}};
    }
    std::fill(data_.begin() + padded(n) / kWidth, data_.begin() + packs_, Complex{});
  }

  template <typename Filter>
  void transform(Filter filter) {
    Complex* data = data_.data();
    if (__builtin_ctzll(packs_) % 2 == 0) return filter_block(data, packs_, 0, filter);
    const Size half = packs_ / 2;
    const auto add_and_subtract = [=] {
      for (Size i = 0; i < half; ++i) {
        const Complex low = data[i], high = data[half + i];
        data[i] = low + high, data[half + i] = low - high;
      }
    };
    add_and_subtract();
    for (Size j = 0; j < 2; ++j) filter_block(data + j * half, half, j, filter);
    add_and_subtract();
  }

  template <typename Filter>
  void filter_block(Complex* block, Size packs, Size index, Filter filter) const {
    const Size m = packs / 4;
    const Twiddle twiddle = twiddles_[index];
    const Complex w = spread(twiddle.real, twiddle.imag);
    const Complex square = spread(twiddle.square_real, twiddle.square_imag);
    for (Complex* x = block; x < block + m; ++x) {
      const Complex a = x[0], b = x[m], c = x[2 * m] * square, d = x[3 * m] * square;
      const Complex even = (b + d) * w, odd = ((b - d) * w).times_i();
      x[0] = a + c + even, x[m] = a + c - even, x[2 * m] = a - c + odd, x[3 * m] = a - c - odd;
    }
    if (m == 1) {
      for (Size q = 0; q < 4; ++q) {
        const Size j = 4 * index + q;
        const Complex filtered = filter(j, across_lanes(block[q] * twists_[j]));
        block[q] = (across_lanes(filtered.conjugate()) * twists_[j]).conjugate();
      }
    } else {
      for (Size q = 0; q < 4; ++q) filter_block(block + q * m, m, 4 * index + q, filter);
    }
    for (Complex* x = block; x < block + m; ++x) {
      const Complex low = x[0] + x[m], high = x[2 * m] + x[3 * m];
      const Complex even = (x[0] - x[m]) * w.conjugate();
      const Complex odd = ((x[3 * m] - x[2 * m]) * w.conjugate()).times_i();
      x[0] = low + high, x[2 * m] = (low - high) * square.conjugate();
      x[m] = even + odd, x[3 * m] = (even - odd) * square.conjugate();
    }
  }

  // The discrete Fourier transform of one register.
  Complex across_lanes(Complex x) const {
    Complex total = spread(x.real[0], x.imag[0]);
#pragma GCC unroll 8
    for (int lane = 1; lane < simd::kWidth; ++lane) {
      const Complex root = roots_[lane];
      total = {total.real + x.real[lane] * root.real - x.imag[lane] * root.imag,
               total.imag + x.real[lane] * root.imag + x.imag[lane] * root.real};
    }
    return total;
  }

  std::vector<Complex> data_, twists_;
  std::vector<Twiddle> twiddles_;
  Complex roots_[simd::kWidth];
  Size packs_ = 0;
};

}  // namespace eigencal::gp
