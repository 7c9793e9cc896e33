// A few series that are sums of the same damped oscillations, evaluated on any grid.
#pragma once

#include <complex>

#include "lindblad/matrix.hpp"
#include "times.hpp"

namespace eigencal::lindblad {

using Complex = std::complex<double>;

// Series s is Re Σ_m amplitude_sm · exp((growth_m + 2πi · frequency_m) t).
class Modes {
 public:
  static constexpr int kCapacity = 112;
  static constexpr double kMostTurns = 0x1p47;  // Past this, rounding has lost the phase.

  // One mode at a register of times.
  [[gnu::always_inline]] static Phasor mode_at(double growth, double frequency, Pack times) {
    if (frequency == 0.0) return {flushed(exp(growth * times)), Pack{}};
    return phasor(growth * times, frequency * times);
  }

  void clear(int series) {
    series_ = series;
    count_ = group_ = fringe_first_ = fringe_last_ = 0;
  }

  // Modes added from here on are not expected to equal earlier ones.
  void begin_group() { group_ = count_; }

  // The index of a mode, which is new unless the group has it already.
  int find(double growth, double frequency) {
    int mode = group_;
    while (mode < count_ && (frequency_[mode] != frequency || growth_[mode] != growth)) ++mode;
    if (mode == count_) {
      if (count_++ % kWidth == 0) zero_pack(mode);
      growth_[mode] = growth;
      frequency_[mode] = frequency;
    }
    return mode;
  }

  void add(int mode, int series, Complex amplitude) {
    amplitudes_[series].real[mode] += amplitude.real();
    amplitudes_[series].imag[mode] += amplitude.imag();
  }

  // Series 1 becomes the latest group's part of series 0, and series 2 that a quarter turn on.
  void single_out_group() {
    fringe_first_ = group_, fringe_last_ = count_;
    for (int mode = group_; mode < count_; ++mode) {
      const double real = amplitudes_[0].real[mode], imag = amplitudes_[0].imag[mode];
      add(mode, 1, {real, imag});
      add(mode, 2, {-imag, real});
    }
  }

  // Leaves out the latest group's modes that never reach this size.
  void drop_below(double size) {
    int kept = group_;
    for (int mode = group_; mode < count_; ++mode) {
      bool counts = growth_[mode] > 0;
      for (int s = 0; s < series_; ++s) {
        counts |=
            !(std::abs(amplitudes_[s].real[mode]) + std::abs(amplitudes_[s].imag[mode]) < size);
      }
      growth_[kept] = growth_[mode], frequency_[kept] = frequency_[mode];
      for (int s = 0; s < series_; ++s) {
        for (double* part : {amplitudes_[s].real, amplitudes_[s].imag}) {
          const double amplitude = std::exchange(part[mode], 0.0);
          if (counts) part[kept] = amplitude;
        }
      }
      kept += counts;
    }
    count_ = kept;
  }

  // Writes one row for each series, and uses up the amplitudes.
  Status evaluate(const Times& grid, double* rows) {
    for (int mode = 0; mode < count_; ++mode) {
      if (!(std::abs(frequency_[mode]) * grid.latest < kMostTurns)) return kInvalidArgument;
    }
    for (real_count_ = 0; real_count_ < count_ && frequency_[real_count_] == 0.0;) ++real_count_;
    grid.step > 0.0 ? sum_evenly(grid, rows) : sum_anywhere(grid, rows);
    return kOk;
  }

 private:
  static constexpr int kBlockPacks = 4, kBlock = kBlockPacks * kWidth;

  // One complex number for each mode.
  struct alignas(64) Column {
    double real[kCapacity], imag[kCapacity];

    Phasor pack(int first) const { return {load(real + first), load(imag + first)}; }
    void set_pack(int first, const Phasor& value) {
      store(real + first, value.real);
      store(imag + first, value.imag);
    }
  };

  [[gnu::always_inline]] static Phasor phasor(Pack exponent, Pack turns) {
    const Pack size = flushed(exp(exponent));
    const auto [sine, cosine] = sincos_turns(turns);
    return {size * cosine, size * sine};
  }

  // A register of modes at one time.
  Phasor modes_at(int first, double time) const {
    return phasor(load(growth_ + first) * time, load(frequency_ + first) * time);
  }

  [[gnu::always_inline]] Phasor mode_at(int mode, Pack times) const {
    return mode_at(growth_[mode], frequency_[mode], times);
  }

  void zero_pack(int first) {
    store(growth_ + first, Pack{});
    store(frequency_ + first, Pack{});
    for (Column& column : amplitudes_) column.set_pack(first, {Pack{}, Pack{}});
  }

  void sum_anywhere(const Times& grid, double* rows) {
    for (Size start = 0; start < grid.size; start += kBlock) {
      Pack times[kBlockPacks] = {};
      for (Size p = 0, at = start; p < kBlockPacks && at < grid.size; ++p, at += kWidth) {
        times[p] = load_first(grid.times + at, grid.size - at);
      }
      for (int mode = 0; mode < count_; ++mode) {
#pragma GCC unroll 4
        for (int p = 0; p < kBlockPacks; ++p) block_[mode][p] = mode_at(mode, times[p]);
      }
      sum_block(start, grid.size, rows);
    }
  }

  // On an even grid each block of points is the first one times a factor for each mode, and that
  // factor goes into the amplitudes.
  void sum_evenly(const Times& grid, double* rows) {
    for (int first = 0; first < count_; first += kWidth) {
      across_pack_.set_pack(first, modes_at(first, kWidth * grid.step));
      across_block_.set_pack(first, modes_at(first, kBlock * grid.step));
    }
    const Pack times = grid.times[0] + lanes() * grid.step;
    for (int mode = 0; mode < count_; ++mode) block_[mode][0] = mode_at(mode, times);
    for (int mode = 0; mode < count_; ++mode) {
      const Phasor advance = {broadcast(across_pack_.real[mode]),
                              broadcast(across_pack_.imag[mode])};
      for (int p = 1; p < kBlockPacks; ++p) block_[mode][p] = block_[mode][p - 1] * advance;
    }
    for (Size start = 0; start < grid.size; start += kBlock) {
      sum_block(start, grid.size, rows);
      const int count = count_, series = series_;
      const bool flush = start % (4 * kBlock) == 0;
      for (int first = 0; first < count; first += kWidth) {
        const Phasor advance = across_block_.pack(first);
        for (int s = 0; s < series; ++s) {
          const Phasor next = amplitudes_[s].pack(first) * advance;
          amplitudes_[s].set_pack(first,
                                  flush ? Phasor{flushed(next.real), flushed(next.imag)} : next);
        }
      }
    }
  }

  // Two series share each load of the block.
  template <int kSeries>
  [[gnu::always_inline]] void add_modes(int first, int last, int series,
                                        Pack (*sums)[kBlockPacks]) const {
    for (int mode = first; mode < last; ++mode) {
#pragma GCC unroll 4
      for (int p = 0; p < kBlockPacks; ++p) {
        const Pack value = in_register(block_[mode][p].real);
        for (int s = 0; s < kSeries; ++s) sums[s][p] += amplitudes_[series + s].real[mode] * value;
      }
      if (mode < real_count_) continue;
#pragma GCC unroll 4
      for (int p = 0; p < kBlockPacks; ++p) {
        const Pack value = in_register(block_[mode][p].imag);
        for (int s = 0; s < kSeries; ++s) sums[s][p] -= amplitudes_[series + s].imag[mode] * value;
      }
    }
  }

  void sum_block(Size start, Size n, double* rows) const {
    double* const row = rows + start;
    if (fringe_last_) {  // The signal is its fringe and the other modes.
      Pack sums[2][kBlockPacks] = {};
      add_modes<2>(fringe_first_, fringe_last_, 1, sums);
      store_block(sums[0], row + n, n - start);
      store_block(sums[1], row + 2 * n, n - start);
      for (Pack& each : sums[1]) each = Pack{};
      add_modes<1>(0, fringe_first_, 0, sums);
      add_modes<1>(fringe_last_, count_, 0, sums + 1);
      for (int p = 0; p < kBlockPacks; ++p) sums[0][p] += sums[1][p];
      return store_block(sums[0], row, n - start);
    }
    for (int series = 0; series < series_; series += 2) {
      Pack sums[2][kBlockPacks] = {};
      add_modes<2>(0, count_, series, sums);  // A last odd one is paired with zeros.
      store_block(sums[0], row + series * n, n - start);
      if (series + 1 < series_) store_block(sums[1], row + (series + 1) * n, n - start);
    }
  }

  static void store_block(const Pack (&sums)[kBlockPacks], double* row, Size room) {
    double last[kBlock];
    double* const target = room >= kBlock ? row : last;
#pragma GCC unroll 4
    for (int p = 0; p < kBlockPacks; ++p) store(target + p * kWidth, sums[p]);
    if (room < kBlock) std::copy_n(last, room, row);
  }

  int series_ = 0, count_ = 0, group_ = 0;
  int fringe_first_ = 0, fringe_last_ = 0;  // The group that was singled out.
  int real_count_ = 0;                      // The modes before this one do not oscillate.
  alignas(64) double growth_[kCapacity], frequency_[kCapacity];
  Column amplitudes_[kLevels], across_pack_, across_block_;
  Phasor block_[kCapacity][kBlockPacks];
};

}  // namespace eigencal::lindblad
