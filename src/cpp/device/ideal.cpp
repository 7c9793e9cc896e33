#include "device/ideal.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "times.hpp"
#include "wide.hpp"

namespace eigencal::device {
namespace {

// Points are taken a Wide at a time.
Wide input(const Ideal& grid, Size i) { return load_wide(&grid.inputs[i]); }

// On an even grid a block follows from the last by a factor. It is worked out afresh before
// rounding can add up.
bool continues(const Ideal& grid, Size i) { return grid.step > 0 && i % (32 * kLanes); }

struct Wave {
  Wide real, imag;

  template <typename Other>
  [[gnu::always_inline]] Wave operator*(const Other& z) const {
    return {real * z.real - imag * z.imag, real * z.imag + imag * z.real};
  }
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

  // For each block in turn.
  [[gnu::always_inline]] Wide next(const Ideal& grid, Size i) {
    if (rate_ == 0) return filled<Wide>(1.0);
    if (shape_.stretch != 1)
      return of(scale_ * exp(shape_.stretch * (load_wide(&grid.log_inputs[i]) - log_lifetime_)));
    if (shape_.fast_share > 0 || grid.step == 0) return of(scale_ * rate_ * abs(input(grid, i)));
    if (continues(grid, i)) return latest_ = flushed(latest_ * factor_);
    const double step = std::exp(-rate_ * kWidth * grid.step), two = step * step;
    factor_ = two * two;
    return latest_ = flushed(of(rate_ * load(&grid.inputs[i])) *
                             Several<double>{{1.0, step, two, two * step}});
  }

  double at(double t) const { return of(broadcast(exponent(t)))[0]; }

  // Off the grid.
  Wide at(const Wide& t) const {
    if (rate_ == 0) return filled<Wide>(1.0);
    const Wide lives = rate_ * abs(t);
    return of(scale_ * (shape_.stretch == 1 ? lives : exp(shape_.stretch * log(lives + 1e-300))));
  }

 private:
  template <typename Real>
  [[gnu::always_inline]] Real of(const Real& exponents) const {
    const double share = shape_.fast_share;
    const Real slow = exp(first_ - exponents);
    if (!(share > 0)) return flushed(slow);
    return flushed(norm_ *
                   ((1 - share) * slow + share * exp(first_ - shape_.fast_ratio * exponents)));
  }

  const Envelope shape_;
  const double rate_;
  double scale_ = 1.0, log_lifetime_, first_, norm_ = 1.0, factor_ = 1.0;
  Wide latest_;
};

// exp(2πi · frequency · (t − origin))
class Turning {
 public:
  Turning(double frequency, double origin) : frequency_(frequency), origin_(origin) {}

  Wave at(double t) const {
    const Phasor turned = after(broadcast(t - origin_));
    return {turned.real + Wide{}, turned.imag + Wide{}};
  }

  [[gnu::always_inline]] Wave next(const Ideal& grid, Size i) {
    if (continues(grid, i)) return latest_ = latest_ * factor_;
    const Phasor step = grid.step > 0 ? after(broadcast(kWidth * grid.step)) : Phasor{};
    Phasor turned{};
    for (int k = 0; k < kParts; ++k) {
      turned =
          k && grid.step > 0 ? turned * step : after(load(&grid.inputs[i + k * kWidth]) - origin_);
      latest_.real.parts[k] = turned.real, latest_.imag.parts[k] = turned.imag;
    }
    factor_ = (step * step) * (step * step);
    return latest_;
  }

 private:
  Phasor after(Pack time) const {
    const auto [sine, cosine] = sincos_turns(frequency_ * time);
    return {cosine, sine};
  }

  const double frequency_, origin_;
  Wave latest_;
  Phasor factor_;
};

void write(const Decay& at, const Ideal& grid, double* row) {
  Falling envelope(at.envelope, at.origin);
  const double last = std::isinf(at.span) ? 0.0 : envelope.at(at.origin + at.span);
  const double scale = (at.end - at.start) / (1.0 - last);
  for (Size i = 0; i < grid.n; i += kLanes) {
    store_first(row + i, at.start + scale * (1.0 - envelope.next(grid, i)), grid.n - i);
  }
}

// Of lines that have turned this far either side of a middle one.
[[gnu::always_inline]] inline Wave beat(const Wave& turned, double weight, double middle) {
  return {middle + (1 - middle) * turned.real, (1 - middle) * (1 - 2 * weight) * turned.imag};
}

void write(Fringe at, const Ideal& grid, double* rows) {
  Falling envelope(at.envelope, at.origin);
  Turning line(at.frequency, at.origin), pair(at.dispersion, -at.lag),
      triple(at.splitting, -at.lag), stray(at.stray_line - at.frequency, 0.0);
  const auto turned = [&](auto turn) EIGENCAL_INLINE_LAMBDA {
    Wave wave = turn(line);
    if (at.dispersion != 0) wave = wave * beat(turn(pair), at.weight, 0.0);
    if (at.splitting != 0) wave = wave * beat(turn(triple), at.weight, at.middle);
    return at.stray_share == 0 ? wave : wave * beat(turn(stray), 0.0, 1 - at.stray_share);
  };
  if (at.span < INFINITY) {
    const Wave last = turned([&](Turning& each) { return each.at(at.origin + at.span); });
    const double size = envelope.at(at.origin + at.span);
    at.cosine = (at.start - at.end + at.sine * size * last.imag[0]) / (1 - size * last.real[0]);
    at.offset = at.start - at.cosine;
  }
  const Size n = grid.n;
  for (Size i = 0; i < n; i += kLanes) {
    const Wide size = envelope.next(grid, i);
    const Wave wave =
        turned([&](Turning& each) EIGENCAL_INLINE_LAMBDA { return each.next(grid, i); }) *
        Wave{at.cosine * size, -at.sine * size};
    Wide signal = at.offset + wave.real;
    if (at.baseline != 0)
      signal += at.baseline * (1.0 - exp((at.origin - input(grid, i)) * (1.0 / at.baseline_time)));
    store_first(rows + i, signal, n - i);
    if (!grid.with_rows) continue;
    store_first(rows + n + i, wave.real, n - i);
    store_first(rows + 2 * n + i, -wave.imag, n - i);
  }
}

template <bool kIsPlain>
[[gnu::noinline]] void write_rabi(Rabi at, const Ideal& grid, double* row) {
  const auto since_onset = [&](Pack t) {
    const Pack size = at_least(abs(t) - at.onset, 0.0);
    return select(t < 0.0, -size, size);
  };
  if (!kIsPlain) {
    at.peak = std::max(at.peak - at.onset, 1e-6 * at.peak);
    at.reach = since_onset(broadcast(at.reach))[0];
  }
  // What an amplifier makes of a share of the sweep's reach. Past the sweep, it goes on straight.
  const auto drive = [&](Pack share) {
    if (const double bend = at.saturation * at.saturation; !kIsPlain)
      share = share * sqrt((1.0 + bend) / (1.0 + bend * share * share));
    const Pack inside = -at_most(-at_most(share, 1.0), 1.0), square = inside * inside;
    const double last_slope = std::max(1 + 3 * at.cubic + 5 * at.quintic, 0.1);
    return inside * (1.0 + square * (at.cubic + square * at.quintic)) +
           last_slope * (share - inside);
  };
  Falling envelope(at.envelope, 0.0);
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
  for (Size i = 0; i < grid.n; i += kLanes) {
    const Wide t = kIsPlain ? input(grid, i) : by_parts(since_onset, input(grid, i));
    const Wide wave = (kIsPlain ? envelope.next(grid, i) : envelope.at(t)) *
                      by_parts(cosine, t * (1.0 / at.reach));
    Wide signal = at.level - amplitude * (wave + top);
    if (at.floor >= 0) signal = sqrt(signal * signal + at.floor * at.floor);
    store_first(row + i, signal, grid.n - i);
  }
}

void write(const Rabi& at, const Ideal& grid, double* row) {
  (at.onset == 0 && at.saturation == 0 ? write_rabi<true> : write_rabi<false>)(at, grid, row);
}

template <typename Form>
int signal(const Ideal& ideal, const double* theta, double* rows) {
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
  write(form, ideal, rows);
  return kOk;
}

}  // namespace

Ideal make_ideal(Ideal::Form form, std::vector<Argument> arguments, const double* t, Size n,
                 bool with_rows) {
  std::vector<double> inputs(t, t + n);
  inputs.resize((n + kLanes - 1) / kLanes * kLanes, n ? t[n - 1] : 0.0);
  std::vector<double> logs(inputs.size());
  std::transform(inputs.begin(), inputs.end(), logs.begin(),
                 [](double x) { return std::log(std::abs(x) + 1e-300); });
  return {form,     std::move(arguments), n, std::move(inputs), std::move(logs), Times(t, n).step,
          with_rows};
}

int ideal_signal(const double*, Size n, const double* theta, double* rows, void* context) noexcept {
  const Ideal& ideal = *static_cast<const Ideal*>(context);
  if (n != ideal.n) return kInvalidArgument;
  if (ideal.form == Ideal::kDecay) return signal<Decay>(ideal, theta, rows);
  if (ideal.form == Ideal::kFringe) return signal<Fringe>(ideal, theta, rows);
  return signal<Rabi>(ideal, theta, rows);
}

}  // namespace eigencal::device
