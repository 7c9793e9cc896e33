#include "device/ideal.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "simd.hpp"

namespace eigencal::device {
namespace {

struct Inputs {
  const double *t, *log_t;
  Size n;

  Pack at(Size i) const { return load_first(t + i, n - i, t[0]); }
  Pack log_at(Size i) const { return load_first(log_t + i, n - i, log_t[0]); }
};

// An envelope, in units of its value at the origin.
class Falling {
 public:
  Falling(const Envelope& shape, double origin) : shape_(shape), rate_(1.0 / shape.lifetime) {
    const double share = shape.fast_share, ratio = shape.fast_ratio;
    if (share > 0) {  // Newton's method from below, for the slow exponent at which it is 1/e.
      scale_ = std::max(1.0 + std::log1p(-std::min(share, 0.99)), 1.0 / ratio);
      for (double step = 1.0, count = 0; std::abs(step) > 1e-9 && count < 50; ++count) {
        const double slow = (1 - share) * std::exp(-scale_),
                     fast = share * std::exp(-ratio * scale_);
        scale_ += step = (std::log(slow + fast) + 1.0) * (slow + fast) / (slow + ratio * fast);
      }
    }
    log_lifetime_ = shape.stretch == 1 ? 0.0 : std::log(shape.lifetime);
    first_ = exponent(origin);
    if (share > 0) norm_ = 1.0 / (1 - share + share * std::exp(first_ * (1 - ratio)));
  }

  double exponent(double t) const {
    return scale_ *
           (shape_.stretch == 1 ? t * rate_ : std::pow(std::abs(t) * rate_, shape_.stretch));
  }

  Pack at(const Inputs& inputs, Size i) const {
    if (rate_ == 0) return broadcast(1.0);
    if (shape_.stretch == 1) return of(scale_ * rate_ * abs(inputs.at(i)));
    return of(scale_ * exp(shape_.stretch * (inputs.log_at(i) - log_lifetime_)));
  }

  double at(double t) const { return of(broadcast(exponent(t)))[0]; }

 private:
  Pack of(Pack exponents) const {
    const double share = shape_.fast_share;
    const Pack slow = exp(first_ - exponents);
    if (!(share > 0)) return flushed(slow);
    return flushed(norm_ *
                   ((1 - share) * slow + share * exp(first_ - shape_.fast_ratio * exponents)));
  }

  const Envelope shape_;
  const double rate_;
  double scale_ = 1.0, log_lifetime_, first_, norm_ = 1.0;
};

void write(const Decay& at, const Inputs& inputs, double* row, bool) {
  const Falling envelope(at.envelope, at.origin);
  const double last = std::isinf(at.span) ? 0.0 : envelope.at(at.origin + at.span);
  const double scale = (at.end - at.start) / (1.0 - last);
  for (Size i = 0; i < inputs.n; i += kWidth) {
    store_first(row + i, at.start + scale * (1.0 - envelope.at(inputs, i)), inputs.n - i);
  }
}

// Of lines that lie `turns` either side of a middle one.
Phasor beat(Pack turns, double weight, double middle) {
  const auto [sine, cosine] = sincos_turns(turns);
  return {middle + (1 - middle) * cosine, (1 - middle) * (1 - 2 * weight) * sine};
}

void write(Fringe at, const Inputs& inputs, double* rows, bool with_rows) {
  const Falling envelope(at.envelope, at.origin);
  const auto turned = [&](Pack t) {
    const auto [sine, cosine] = sincos_turns(at.frequency * (t - at.origin));
    Phasor wave{cosine, sine};
    if (at.dispersion != 0) wave = wave * beat(at.dispersion * (t + at.lag), at.weight, 0.0);
    if (at.splitting != 0) wave = wave * beat(at.splitting * (t + at.lag), at.weight, at.middle);
    if (at.stray_share == 0) return wave;
    const Phasor stray = beat((at.stray_line - at.frequency) * t, 0.0, 1 - at.stray_share);
    return wave * stray;
  };
  if (at.span < INFINITY) {
    const Phasor last = turned(broadcast(at.origin + at.span));
    const double size = envelope.at(at.origin + at.span);
    at.cosine = (at.start - at.end + at.sine * size * last.imag[0]) / (1 - size * last.real[0]);
    at.offset = at.start - at.cosine;
  }
  const Size n = inputs.n;
  for (Size i = 0; i < n; i += kWidth) {
    const Pack t = inputs.at(i), since = t - at.origin, size = envelope.at(inputs, i);
    const Phasor wave = turned(t) * Phasor{at.cosine * size, -at.sine * size};
    Pack signal = at.offset + wave.real;
    if (at.baseline != 0) signal += at.baseline * (1.0 - exp(since * (-1.0 / at.baseline_time)));
    store_first(rows + i, signal, n - i);
    if (!with_rows) continue;
    store_first(rows + n + i, wave.real, n - i);
    store_first(rows + 2 * n + i, -wave.imag, n - i);
  }
}

void write(const Rabi& at, const Inputs& inputs, double* row, bool) {
  // What an amplifier makes of a share of the sweep's reach. Past the sweep, it goes on straight.
  const auto drive = [&](Pack share) {
    const Pack inside = -at_most(-at_most(share, 1.0), 1.0), square = inside * inside;
    const double last_slope = std::max(1 + 3 * at.cubic + 5 * at.quintic, 0.1);
    return inside * (1.0 + square * (at.cubic + square * at.quintic)) +
           last_slope * (share - inside);
  };
  const Falling envelope(at.envelope, 0.0);
  const double place = at.peak / std::abs(at.reach), at_peak = drive(broadcast(place))[0];
  // A fringe that decays turns before its phase reaches π.
  double early = 0.0;
  if (const double loss = at.envelope.stretch * envelope.exponent(at.peak); loss > 0) {
    const double gain = (drive(broadcast(place * (1 + 1e-7)))[0] / at_peak - 1) / 1e-7;
    for (int k = 0; k < 8; ++k) early = std::atan2(loss, (kPi - early - at.phase) * gain);
  }
  const double turns = (kPi - early - at.phase) / (kTwoPi * at_peak);
  const auto cosine = [&](Pack share) {
    return sincos_turns(at.phase / kTwoPi + turns * drive(share)).cosine;
  };
  double top = envelope.at(at.peak) * std::cos(early), amplitude = at.amplitude;
  if (at.is_anchored) {
    top = -envelope.at(at.reach) * cosine(broadcast(1.0))[0];
    amplitude *= 2 / (std::cos(at.phase) + top);
  }
  for (Size i = 0; i < inputs.n; i += kWidth) {
    const Pack wave = envelope.at(inputs, i) * cosine(inputs.at(i) * (1.0 / at.reach));
    Pack signal = at.level - amplitude * (wave + top);
    if (at.floor >= 0) signal = sqrt(signal * signal + at.floor * at.floor);
    store_first(row + i, signal, inputs.n - i);
  }
}

template <typename Form>
int signal(const Ideal& ideal, const Inputs& inputs, const double* theta, double* rows) {
  constexpr std::size_t kCount = sizeof(Form) / sizeof(double);
  if (ideal.arguments.size() != kCount) return kInvalidArgument;
  double numbers[kCount];
  for (std::size_t k = 0; k < kCount; ++k) {
    const auto& [constant, slots, weights] = ideal.arguments[k];
    numbers[k] = constant;
    for (int term : {0, 1}) numbers[k] += weights[term] ? weights[term] * theta[slots[term]] : 0.0;
  }
  Form form;
  std::memcpy(&form, numbers, sizeof form);
  write(form, inputs, rows, ideal.with_rows);
  return kOk;
}

}  // namespace

int ideal_signal(const double* t, Size n, const double* theta, double* rows,
                 void* context) noexcept {
  const Ideal& ideal = *static_cast<const Ideal*>(context);
  if (n != Size(ideal.log_inputs.size())) return kInvalidArgument;
  const Inputs inputs{t, ideal.log_inputs.data(), n};
  if (ideal.form == Ideal::kDecay) return signal<Decay>(ideal, inputs, theta, rows);
  if (ideal.form == Ideal::kFringe) return signal<Fringe>(ideal, inputs, theta, rows);
  return signal<Rabi>(ideal, inputs, theta, rows);
}

}  // namespace eigencal::device
