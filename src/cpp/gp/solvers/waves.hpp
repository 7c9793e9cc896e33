// The eigenpairs of the exponential kernel on a uniform grid, in closed form.
//
// Counting from zero, eigenvector k is the cosine (even k) or sine (odd k) of w times the distance
// in steps from the grid's centre. With q = tanh(Δt / 4τ) and u = w / 2 = (φ + kπ/2) / n, the phase
// φ is the root in (0, π/2) of tan φ · tan u = q, and the eigenvalue is q / (q² cos² u + sin² u).
// Nothing cancels in this form, however long or short τ is.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "linalg/buffer.hpp"

namespace eigencal::gp {

// One register of waves of the same parity.
struct WavePack {
  // Points are summed in blocks of this length, each about its own middle.
  static constexpr Size kBlock = 32;

  Pack index;         // k. Spare lanes repeat a wave, and have a weight of zero.
  Pack used;          // One, or zero in spare lanes.
  Pack cotangent;     // Of u at φ = π/4, for the first guess.
  Pack phase;         // φ.
  SineCosine phi, u;  // Before the latest correction to φ.
  Pack correction;
  Pack eigenvalue;   // For σ = 1.
  Pack weight;       // One over the wave's squared norm.
  SineCosine first;  // Of w times the distance from the centre to the first block's middle.
  SineCosine jump;   // Of w · kBlock.
  SineCosine offsets[kBlock / 2];  // Of w / 2, 3w / 2, ...
};

inline SineCosine add_angles(const SineCosine& a, const SineCosine& b) {
  return {a.sine * b.cosine + a.cosine * b.sine, a.cosine * b.cosine - a.sine * b.sine};
}

class Waves {
 public:
  Waves(Size n, Size rank) : n_(n), rank_(rank), packs_(pack_count(0) + pack_count(1)) {
    for (Size p = 0; p < size(); ++p) {
      WavePack& wave = packs_[p];
      const Pack index = double(p / 2 * 2 * kWidth + p % 2) + 2.0 * lanes();
      wave.used = select(index < double(rank), broadcast(1.0), Pack{});
      wave.index = select(index < double(rank), index, broadcast(index[0]));
      const SineCosine u = half_frequency(wave.index, broadcast(kPi / 4));
      wave.cotangent = u.cosine / u.sine;
    }
  }

  // Packs of even and of odd waves alternate.
  Size size() const { return Size(packs_.size()); }
  Size pack_count(int parity) const { return padded((rank_ + 1 - parity) / 2) / kWidth; }
  const WavePack& operator[](Size pack) const { return packs_[pack]; }

  // Where wave k is, among the lanes of all packs.
  static Size slot(Size k) { return (k / 2 / kWidth * 2 + k % 2) * kWidth + k / 2 % kWidth; }

  double eigenvalue(Size k) const { return of_wave(k, &WavePack::eigenvalue); }
  double amplitude(Size k) const { return std::sqrt(of_wave(k, &WavePack::weight)); }

  Status solve(double step, double tau) {
    // Below the floor q³ could underflow, and K is all ones far beyond rounding.
    const double q = std::max(std::tanh(0.25 * step / tau), 1e-60);
    guess_phases(q);
    // Low waves settle last, so each sweep leaves out the packs that end the list settled.
    for (Size active = size(), sweeps = 0; active > 0; ++sweeps) {
      if (sweeps == 20) return kNotConverged;
      // Short loops let the processor overlap the packs' long chains of dependent steps.
      WavePack *begin = packs_.data(), *end = begin + active;
      for (WavePack* wave = begin; wave < end; ++wave)
        wave->u = half_frequency(wave->index, wave->phase);
      for (WavePack* wave = begin; wave < end; ++wave)
        wave->phi = sincos_turns(wave->phase * (0.5 / kPi));
      for (WavePack* wave = begin; wave < end; ++wave) correct_phase(q, *wave);
      while (active > 0 && is_settled(packs_[active - 1])) --active;
    }
    for (WavePack& wave : packs_) normalise(q, wave);
    tabulate();
    return kOk;
  }

  // Writes eigenvector k, (n,).
  void write_vector(Size k, double* vector) const {
    const Size half = (n_ + 1) / 2;
    const double turns = (of_wave(k, &WavePack::phase) / kPi + 0.5 * double(k)) / double(n_);
    // A sine is a cosine a quarter of a turn late.
    const Pack start = turns * (lanes() + (n_ % 2 ? 0.0 : 0.5)) - (k % 2 ? 0.25 : 0.0);
    const SineCosine advance = sincos_turns(broadcast(turns * kWidth));
    const double height = amplitude(k), sign = k % 2 ? -1.0 : 1.0;
    double* right = vector + n_ / 2;
    SineCosine angle{};
    for (Size i = 0; i < half; i += kWidth) {
      // Starting afresh now and then keeps the rotations' rounding from adding up.
      angle =
          i % (32 * kWidth) ? add_angles(angle, advance) : sincos_turns(start + turns * double(i));
      store_first(right + i, height * angle.cosine, half - i);
    }
    for (Size i = 0; i < n_ / 2; ++i) vector[i] = sign * vector[n_ - 1 - i];
  }

 private:
  double of_wave(Size k, Pack WavePack::* field) const {
    return (packs_[slot(k) / kWidth].*field)[slot(k) % kWidth];
  }

  SineCosine half_frequency(Pack index, Pack phase) const {
    return sincos_turns((phase * (0.5 / kPi) + 0.25 * index) * (1.0 / double(n_)));
  }

  void guess_phases(double q) {
    for (WavePack& wave : packs_) {
      // A rational stand-in for atan, good to 0.003.
      const Pack x = q * wave.cotangent;
      wave.phase = (kPi / 2) * x * (0.596 + x) / (1.0 + x * (1.192 + x));
    }
    // The first root solves φ tan φ ≈ nq. This guess is right at both extremes.
    const double x = double(n_) * q, lowest = std::sqrt(x / (1.0 + x * (4 / (kPi * kPi))));
    packs_[0].phase = select(packs_[0].index == 0.0, broadcast(lowest), packs_[0].phase);
  }

  // One step of Halley's method on φ − atan(q cot u).
  void correct_phase(double q, WavePack& wave) const {
    const SineCosine phi = wave.phi, u = wave.u;
    const Pack damped = q * u.cosine;
    // The miss is an angle. Its tangent, which is as good to third order, needs no atan.
    const Pack across = phi.sine * u.sine - phi.cosine * damped;
    const Pack along = phi.cosine * u.sine + phi.sine * damped;
    // The slope is rise / run, and half the second derivative is −bend / run².
    const Pack run = double(n_) * (damped * damped + u.sine * u.sine), rise = run + q;
    const Pack bend = damped * u.sine * (1.0 - q * q);
    wave.correction = -across * rise * run / (along * rise * rise + across * bend);
    wave.phase += wave.correction;
  }

  // The error that is left is about the cube of the correction.
  static bool is_settled(const WavePack& wave) {
    const Pack scale = select(wave.index == 0.0, wave.phase, broadcast(1.0));
    return sum(select(abs(wave.correction) <= 1e-5 * scale, Pack{}, broadcast(1.0))) == 0;
  }

  void normalise(double q, WavePack& wave) const {
    const Pack turn = wave.correction * (1.0 / double(n_));
    const SineCosine u = add_angles(wave.u, {turn, 1.0 - 0.5 * turn * turn});
    wave.offsets[0] = u;
    wave.eigenvalue = q / (q * q * u.cosine * u.cosine + u.sine * u.sine);
    // The squared norm is (n + sin 2φ / sin w) / 2, and at a root that ratio is the eigenvalue.
    wave.weight = 2.0 * wave.used / (double(n_) + wave.eigenvalue);
    wave.jump = add_angles(u, u);
  }

  // Packs go innermost, so that their chains of rotations overlap.
  void tabulate() {
    constexpr Size kLast = WavePack::kBlock / 2 - 1;
    for (Size m = 0; m < kLast; ++m) {
      for (WavePack& wave : packs_) wave.offsets[m + 1] = add_angles(wave.offsets[m], wave.jump);
    }
    for (WavePack& wave : packs_) {
      const SineCosine half_block = add_angles(wave.offsets[kLast], wave.offsets[0]);
      wave.first = n_ % 2 ? wave.offsets[kLast] : half_block;
      wave.jump = add_angles(half_block, half_block);
    }
  }

  Size n_, rank_;
  std::vector<WavePack> packs_;
};

}  // namespace eigencal::gp
