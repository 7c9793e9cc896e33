// Free evolution as a sum of modes. In the dark the entries ρ_{j,j+order} of each coherence order
// evolve alone, under a bidiagonal matrix: x_j' = λ_j x_j + feed_j x_{j+1}.
#pragma once

#include "lindblad/generator.hpp"
#include "lindblad/modes.hpp"

namespace eigencal::lindblad {

// A state, and the rows that read each series from it after the dark time.
struct Readout {
  Vector state, rows[kLevels];
  int series;
};

template <int Order>
class DarkBlock {
 public:
  static constexpr int kSize = kLevels - Order, kMostProjectors = 8 * kSize;

  // The propagator is the sum of entries · exp((growth + 2πi · frequency) t) over these.
  struct Projector {
    double growth, frequency;
    Complex entries[kSize][kSize];
  };

  DarkBlock(const Ladder& ladder, const Dissipator& dissipator, double drive,
            const Readout& readout)
      : series_(readout.series) {
    for (int j = 0; j < kSize; ++j) {
      const int k = j + Order, upper = coordinate(j, k), lower = coordinate(k, j);
      loss_[j] = dissipator.loss[j][k];
      frequency_[j] = ladder.splitting(j, k, drive);
      feed_[j] = j + 1 < kSize ? dissipator.feed[j][k] : 0.0;
      const Vector& x = readout.state;
      state_[j] = 0.5 * Complex(x[upper] + x[lower], x[upper] - x[lower]);
      for (int s = 0; s < series_; ++s) {
        const Vector& row = readout.rows[s];
        rows_[s][j] =
            Order == 0 ? row[upper] : Complex(row[upper] + row[lower], row[lower] - row[upper]);
      }
    }
  }

  void add_modes(double weight, double latest_time, Modes& modes) const {
    for_each_shift(weight, latest_time, [&](const Shifts& shifts, double share) {
      add_shifted_modes(shifts, share, modes);
    });
  }

  // They come in runs of kSize. The m-th of a run has entries in rows ≤ m and columns ≥ m alone.
  template <typename Visit>
  void for_each_projector(double latest_time, Visit visit) const {
    for_each_shift(1.0, latest_time, [&](const Shifts& shifts, double weight) {
      Complex inverse_gaps[kSize][kSize];
      invert_gaps(shifts, inverse_gaps);
      for (int m = 0; m < kSize; ++m) {
        Projector mode{shifts[m].real() - loss_[m], frequency_[m] + shifts[m].imag() / kTwoPi, {}};
        auto& entries = mode.entries;
        entries[m][m] = weight;
        for (int k = m; k < kSize; ++k) {
          if (k > m) entries[m][k] = times(entries[m][k - 1], feed_[k - 1] * inverse_gaps[m][k]);
          for (int j = m - 1; j >= 0; --j)
            entries[j][k] = times(entries[j + 1][k], feed_[j] * inverse_gaps[m][j]);
        }
        visit(mode);
      }
    });
  }

 private:
  using Shifts = std::array<Complex, kSize>;

  // No feed exceeds the loss of the entry that it drains, so a gap of kClosest times that loss
  // amplifies rounding by 1/kClosest at most. The circle's own error is of order kRadius^8.
  static constexpr double kClosest = 2e-3, kRadius = 0.02;
  static constexpr double kCos = 0.9238795325112867, kSin = 0.3826834323650898;
  static constexpr Complex kCircle[] = {{kCos, kSin},   {kSin, kCos},  {-kSin, kCos},
                                        {-kCos, kSin},  {kCos, -kSin}, {kSin, -kCos},
                                        {-kSin, -kCos}, {-kCos, -kSin}};
  // In each of two parities, four entries never move and six may.
  static_assert(2 * (4 + 6 * std::size(kCircle)) <= Modes::kCapacity);
  static_assert(kSize * std::size(kCircle) == kMostProjectors);

  // std::complex's own product checks for infinities, slowly.
  static Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }

  static double squared_size(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }

  static Shifts turned(Shifts radii, Complex point) {
    for (Complex& radius : radii) radius = times(radius, point);
    return radii;
  }

  // λ_j − λ_k
  Complex gap(int j, int k, const Shifts& shifts) const {
    return Complex(loss_[k] - loss_[j], kTwoPi * (frequency_[j] - frequency_[k])) +
           (shifts[j] - shifts[k]);
  }

  bool is_crowded(int j, const Shifts& shifts) const {
    const double closest = kClosest * loss_[j];
    for (int k = 0; k < j; ++k) {
      if (squared_size(gap(j, k, shifts)) < closest * closest) return true;
    }
    return false;
  }

  bool meets_another(const Shifts& radii) const {
    for (const Complex point : kCircle) {
      const Shifts shifts = turned(radii, point);
      for (int j = 1; j < kSize; ++j) {
        if (is_crowded(j, shifts)) return true;
      }
    }
    return false;
  }

  // Equal λ have no expansion in modes, and close ones cancel badly. But the evolution is analytic
  // in λ, so it equals its mean over λ moved round a small circle, where they are apart.
  template <typename Visit>
  void for_each_shift(double weight, double latest_time, Visit visit) const {
    Shifts radii{};
    constexpr Complex kDirections[] = {{1, 0}, {-1, 0}, {0, 1}};
    int crowded = 0;
    for (int j = 1; j < kSize; ++j) {
      if (!is_crowded(j, {})) continue;
      const double scale = std::max(loss_[j], 1.0 / std::max(latest_time, 1.0));
      radii[j] = kRadius * scale * kDirections[crowded++];
    }
    if (crowded == 0) return visit(Shifts{}, weight);
    for (int attempt = 0; attempt < 8 && meets_another(radii); ++attempt) {
      for (Complex& radius : radii) radius *= 0.8;
    }
    for (const Complex point : kCircle) {
      visit(turned(radii, point), weight / std::size(kCircle));
    }
  }

  [[gnu::always_inline]] void invert_gaps(const Shifts& shifts,
                                          Complex (&inverse_gaps)[kSize][kSize]) const {
    for (int j = 1; j < kSize; ++j) {
      for (int k = 0; k < j; ++k) {
        const Complex difference = gap(j, k, shifts);
        const double square = squared_size(difference);
        // A gap still vanishes where nothing is lost, but then nothing is fed either.
        inverse_gaps[j][k] = std::conj(difference) * (square > 1e-280 ? 1.0 / square : 0.0);
        inverse_gaps[k][j] = -inverse_gaps[j][k];
      }
    }
  }

  void add_shifted_modes(const Shifts& shifts, double weight, Modes& modes) const {
    Complex inverse_gaps[kSize][kSize];
    invert_gaps(shifts, inverse_gaps);
#pragma GCC unroll 4
    for (int m = 0; m < kSize; ++m) {
      // The left eigenvector on the state, then the rows on the right eigenvector.
      Complex share = state_[m], entry = 1.0;
      for (int k = m + 1; k < kSize; ++k) {
        entry = times(entry, feed_[k - 1] * inverse_gaps[m][k]);
        share += times(entry, state_[k]);
      }
      Complex right[kSize];
      right[m] = weight * share;
      for (int j = m - 1; j >= 0; --j)
        right[j] = times(right[j + 1], feed_[j] * inverse_gaps[m][j]);
      const double frequency = frequency_[m] + shifts[m].imag() * (1 / kTwoPi);
      // A mode of the populations can join its mirror image on the circle.
      const bool mirrored = Order == 0 && frequency < 0.0;
      const int mode = modes.find(shifts[m].real() - loss_[m], mirrored ? -frequency : frequency);
      for (int s = 0; s < series_; ++s) {
        Complex amplitude = times(rows_[s][m], right[m]);
        for (int j = 0; j < m; ++j) amplitude += times(rows_[s][j], right[j]);
        modes.add(mode, s, mirrored ? std::conj(amplitude) : amplitude);
      }
    }
  }

  int series_;
  double loss_[kSize], frequency_[kSize], feed_[kSize];
  Complex state_[kSize], rows_[kLevels][kSize];
};

}  // namespace eigencal::lindblad
