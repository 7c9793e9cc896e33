// A few series that are sums of the same damped oscillations, evaluated on any grid.
#pragma once

#include <complex>

#include "lindblad/grid.hpp"
#include "lindblad/matrix.hpp"

namespace eigencal::lindblad {

using Complex = std::complex<double>;

// Series s is Re Σ_m amplitude_sm · exp((growth_m + 2πi · frequency_m) t).
class Modes {
 public:
  static constexpr int kCapacity = 112;

  void clear(int series) {
    series_ = series;
    count_ = 0;
  }

  // Takes one amplitude for each series. A mode that is already there costs nothing more.
  void add(double growth, double frequency, const Complex* amplitudes) {
    int mode = 0;
    while (mode < count_ && (frequency_[mode] != frequency || growth_[mode] != growth)) ++mode;
    if (mode == count_) {
      if (count_++ % kWidth == 0) zero_pack(mode);
      growth_[mode] = growth;
      frequency_[mode] = frequency;
    }
    for (int s = 0; s < series_; ++s) {
      amplitudes_[s].real[mode] += amplitudes[s].real();
      amplitudes_[s].imag[mode] += amplitudes[s].imag();
    }
  }

  // Writes one row for each series, and uses up the amplitudes.
  Status evaluate(const Grid& grid, double* rows) {
    for (int mode = 0; mode < count_; ++mode) {
      if (!(std::abs(frequency_[mode]) * grid.latest < kMostTurns)) return kInvalidArgument;
    }
    if (grid.step > 0.0) {
      tabulate(grid.step);
      for (int s = 0; s < series_; s += 2) sum_pair_evenly(grid, s, rows);
    } else {
      sum_anywhere(grid, rows);
    }
    return kOk;
  }

 private:
  static constexpr int kBlockPacks = 4, kBlock = kBlockPacks * kWidth;
  static constexpr double kMostTurns = 0x1p47;  // Past this, rounding has lost the phase.

  struct Phasor {
    Pack real, imag;

    Phasor operator*(const Phasor& other) const {
      return {real * other.real - imag * other.imag, real * other.imag + imag * other.real};
    }
  };

  // One complex number for each mode.
  struct alignas(64) Column {
    double real[kCapacity], imag[kCapacity];

    Phasor pack(int first) const { return {simd::load(real + first), simd::load(imag + first)}; }
    void set_pack(int first, const Phasor& value) {
      simd::store(real + first, value.real);
      simd::store(imag + first, value.imag);
    }
  };

  // What has died away becomes zero, because subnormal numbers are very slow.
  static Pack flushed(Pack x) { return simd::abs(x) < 1e-40 ? Pack{} : x; }

  static Phasor phasor(Pack exponent, Pack turns) {
    const Pack size = flushed(simd::exp(exponent));
    const auto [sine, cosine] = simd::sincos_turns(turns);
    return {size * cosine, size * sine};
  }

  // A register of modes at one time.
  Phasor modes_at(int first, double time) const {
    return phasor(simd::load(growth_ + first) * time, simd::load(frequency_ + first) * time);
  }

  // One mode at a register of times.
  Phasor mode_at(int mode, Pack times) const {
    if (frequency_[mode] == 0.0) return {flushed(simd::exp(growth_[mode] * times)), Pack{}};
    return phasor(growth_[mode] * times, frequency_[mode] * times);
  }

  void zero_pack(int first) {
    simd::store(growth_ + first, Pack{});
    simd::store(frequency_ + first, Pack{});
    for (Column& column : amplitudes_) column.set_pack(first, {Pack{}, Pack{}});
  }

  void sum_anywhere(const Grid& grid, double* rows) const {
    for (Size i = 0; i < grid.size; i += kWidth) {
      const Pack times = simd::load_first(grid.times + i, grid.size - i);
      Pack sums[kLevels] = {};
      for (int mode = 0; mode < count_; ++mode) {
        const Phasor value = mode_at(mode, times);
        for (int s = 0; s < series_; ++s) {
          sums[s] +=
              amplitudes_[s].real[mode] * value.real - amplitudes_[s].imag[mode] * value.imag;
        }
      }
      for (int s = 0; s < series_; ++s) {
        simd::store_first(rows + s * grid.size + i, sums[s], grid.size - i);
      }
    }
  }

  // On an even grid every block of points is the first one times a factor for each mode.
  void tabulate(double step) {
    for (int first = 0; first < count_; first += kWidth) {
      across_pack_.set_pack(first, modes_at(first, kWidth * step));
      across_block_.set_pack(first, modes_at(first, kBlock * step));
    }
    const Pack offsets = simd::lanes() * step;
    for (int mode = 0; mode < count_; ++mode) {
      const Phasor advance = {simd::broadcast(across_pack_.real[mode]),
                              simd::broadcast(across_pack_.imag[mode])};
      block_[mode][0] = mode_at(mode, offsets);
      for (int p = 1; p < kBlockPacks; ++p) block_[mode][p] = block_[mode][p - 1] * advance;
    }
  }

  // Two series share each load of the table. A last odd one is paired with zeros.
  void sum_pair_evenly(const Grid& grid, int series, double* rows) {
    Column* const weights = amplitudes_ + series;
    for (int first = 0; first < count_; first += kWidth) {
      const Phasor start = modes_at(first, grid.times[0]);
      for (int s = 0; s < 2; ++s) weights[s].set_pack(first, weights[s].pack(first) * start);
    }
    for (Size i = 0; i < grid.size; i += kBlock) {
      Pack sums[2][kBlockPacks] = {};
      for (int mode = 0; mode < count_; ++mode) {
        for (int p = 0; p < kBlockPacks; ++p) {
          for (int s = 0; s < 2; ++s) sums[s][p] += weights[s].real[mode] * block_[mode][p].real;
        }
        if (frequency_[mode] == 0.0) continue;
        for (int p = 0; p < kBlockPacks; ++p) {
          for (int s = 0; s < 2; ++s) sums[s][p] -= weights[s].imag[mode] * block_[mode][p].imag;
        }
      }
      for (int first = 0; first < count_; first += kWidth) {
        for (int s = 0; s < 2; ++s) {
          const Phasor next = weights[s].pack(first) * across_block_.pack(first);
          weights[s].set_pack(first, {flushed(next.real), flushed(next.imag)});
        }
      }
#pragma GCC unroll 8
      for (int cell = 0; cell < 2 * kBlockPacks; ++cell) {
        const int s = cell / kBlockPacks, p = cell % kBlockPacks;
        const Size at = i + p * kWidth;
        if (series + s >= series_ || at >= grid.size) continue;
        simd::store_first(rows + (series + s) * grid.size + at, sums[s][p], grid.size - at);
      }
    }
  }

  int series_ = 0, count_ = 0;
  alignas(64) double growth_[kCapacity], frequency_[kCapacity];
  Column amplitudes_[kLevels], across_pack_, across_block_;
  Phasor block_[kCapacity][kBlockPacks];
};

}  // namespace eigencal::lindblad
