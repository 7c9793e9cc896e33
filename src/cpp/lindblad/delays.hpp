// A sequence whose dark time is shared among several delays, as in an echo. A register of points
// goes through it together, and the dark propagator at each is a sum of modes.
#pragma once

#include <tuple>

#include "lindblad/dark.hpp"
#include "lindblad/readout.hpp"

namespace eigencal::lindblad {

using States = std::array<Pack, kDimension>;

// The upper triangular propagator of one coherence order.
template <int Order>
class DarkPropagator {
 public:
  Status expand(const Ladder& ladder, const Dissipator& dissipator, double drive, double latest) {
    count_ = 0;
    DarkBlock<Order>(ladder, dissipator, drive, Readout{})
        .for_each_projector(latest, [&](const Projector& mode) { modes_[count_++] = mode; });
    for (int m = 0; m < count_; ++m) {
      if (!(std::abs(modes_[m].frequency) * latest < Modes::kMostTurns)) return kInvalidArgument;
    }
    return kOk;
  }

  void set_times(Pack times) {
    for (auto& row : entries_) std::fill_n(row, kSize, Phasor{});
    for (int first = 0; first < count_; first += kSize) {
#pragma GCC unroll 4
      for (int m = 0; m < kSize; ++m) {
        const Projector& mode = modes_[first + m];
        const Phasor value = Modes::mode_at(mode.growth, mode.frequency, times);
        for (int j = 0; j <= m; ++j) {
          for (int k = m; k < kSize; ++k) {
            const double real = mode.entries[j][k].real(), imag = mode.entries[j][k].imag();
            entries_[j][k].real += real * value.real - imag * value.imag;
            if (Order > 0) entries_[j][k].imag += real * value.imag + imag * value.real;
          }
        }
      }
    }
  }

  // X_jk + i X_kj is (1 + i) times the conjugate of ρ_jk, so it takes the conjugate entries.
  void apply(States& x) const {
#pragma GCC unroll 4
    for (int j = 0; j < kSize; ++j) {
      Pack upper{}, lower{};
      for (int k = j; k < kSize; ++k) {
        const Pack above = x[coordinate(k, k + Order)], below = x[coordinate(k + Order, k)];
        upper += entries_[j][k].real * above;
        if (Order == 0) continue;
        upper += entries_[j][k].imag * below;
        lower += entries_[j][k].real * below - entries_[j][k].imag * above;
      }
      x[coordinate(j + Order, j)] = lower;
      x[coordinate(j, j + Order)] = upper;
    }
  }

 private:
  static constexpr int kSize = kLevels - Order;
  using Projector = typename DarkBlock<Order>::Projector;

  Projector modes_[DarkBlock<Order>::kMostProjectors];
  int count_ = 0;
  Phasor entries_[kSize][kSize];
};

class SharedDelays : public StagedSequence {
 public:
  SharedDelays(Sequence sequence, Reading reading)
      : StagedSequence(std::move(sequence), std::move(reading)), dark_of_(stages_.size()) {
    for (Size index = first_; index <= last_; ++index) {
      const double share = sequence_.shares[index], drive = sequence_.segments[index].drive;
      if (share == 0.0) continue;
      const auto same = [&](const Dark& dark) {
        return dark.share == share && dark.drive == drive;
      };
      dark_of_[index] = std::find_if(darks_.begin(), darks_.end(), same) - darks_.begin();
      if (dark_of_[index] == Size(darks_.size())) darks_.push_back({share, drive, {}});
    }
  }

 protected:
  // Delays that are alike share one.
  struct Dark {
    double share, drive;
    std::tuple<DarkPropagator<0>, DarkPropagator<1>, DarkPropagator<2>, DarkPropagator<3>> orders;

    template <typename Action>
    void for_each_order(Action action) {
      std::apply([&](auto&... order) { (action(order), ...); }, orders);
    }
  };

  Status simulate(const Parities& parities, const double* t, Size n, const double*,
                  double* rows) override {
    const Times grid(t, n);
    if (!grid.valid) return kInvalidArgument;
    std::fill_n(rows, series() * n, 0.0);
    for (int parity = 0; parity < parities.count; ++parity) {
      const Ladder& ladder = parities.ladders[parity];
      if (const Status status = stage(ladder, parities.dissipator)) return status;
      if (const Status status = expand(ladder, parities.dissipator, grid.latest)) return status;
      for (Size at = 0; at < n; at += kWidth) {
        const States x = play(load_first(t + at, n - at));
        for (int s = 0; s < series(); ++s) {
          Pack sum{};
          for (int cell = 0; cell < kDimension; ++cell) sum += ends_[s][cell] * x[cell];
          double* const target = rows + s * n + at;
          const Size room = std::min<Size>(n - at, kWidth);
          sum = load_first(target, room) + sum * (1.0 / parities.count);
          store_first(target, sum, room);
        }
      }
    }
    return kOk;
  }

  Status expand(const Ladder& ladder, const Dissipator& dissipator, double latest) {
    Status status = kOk;
    for (Dark& dark : darks_) {
      dark.for_each_order([&](auto& order) {
        if (status == kOk) status = order.expand(ladder, dissipator, dark.drive, latest);
      });
    }
    return status;
  }

  void set_times(Pack times) {
    for (Dark& dark : darks_) {
      dark.for_each_order([&](auto& order) { order.set_times(dark.share * times); });
    }
  }

  void wait(Size index, States& x) {
    darks_[dark_of_[index]].for_each_order([&](const auto& order) { order.apply(x); });
  }

  States play(Pack times) {
    set_times(times);
    States x;
    for (int cell = 0; cell < kDimension; ++cell) x[cell] = broadcast(start_[cell]);
    for (Size index = first_; index <= last_; ++index) {
      if (sequence_.shares[index] == 0.0) {
        x = pulsed(stages_[index], x);
      } else {
        wait(index, x);
      }
    }
    return x;
  }

  static States pulsed(const Matrix& transposed, const States& x) {
    constexpr int kTile = 8;
    States result;
    for (int top = 0; top < kDimension; top += kTile) {
      Pack sums[kTile] = {};
      for (int cell = 0; cell < kDimension; ++cell) {
#pragma GCC unroll 8
        for (int row = 0; row < kTile; ++row) sums[row] += transposed[cell][top + row] * x[cell];
      }
      std::copy_n(sums, kTile, result.begin() + top);
    }
    return result;
  }

  std::vector<Dark> darks_;
  std::vector<Size> dark_of_;  // For each segment.
};

}  // namespace eigencal::lindblad
