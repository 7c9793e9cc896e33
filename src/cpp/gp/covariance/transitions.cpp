#include "gp/covariance/transitions.hpp"

#include <cfloat>

namespace eigencal::gp {
namespace {

constexpr double factorial(int k) { return k < 2 ? 1.0 : k * factorial(k - 1); }

// A gap in units of the decay length. The ends are cut, lest products be subnormal and slow.
struct Step {
  Step(Pack gap, double rate) {
    constexpr double kShortest = 1e-40, kLongest = 60;
    const Pack exact = gap * std::min(rate, DBL_MAX);
    length = select(exact < kShortest, Pack{}, at_most(exact, kLongest));
    decay = select(length < kLongest, exp(-length), Pack{});
  }

  Pack length, decay;
};

// gammas[k] = P(k + 1, 2 · length), the regularised lower incomplete gamma function.
template <int kCount>
void set_incomplete_gammas(const Step& step, Pack (&gammas)[kCount]) {
  struct Series {
    constexpr Series() {
      for (int j = 0; j < 17; ++j) coefficients[j] = factorial(kCount) / factorial(kCount + j);
    }
    double coefficients[17] = {};
  };
  static constexpr Series kSeries;
  const Pack u = 2.0 * step.length;
  Pack poisson[kCount + 1] = {step.decay * step.decay}, head{};
  for (int k = 0; k < kCount; ++k) {
    head += poisson[k];
    poisson[k + 1] = poisson[k] * u * (1.0 / (k + 1));
  }
  gammas[kCount - 1] =
      select(u < 1.0, poisson[kCount] * polynomial(u, kSeries.coefficients), 1.0 - head);
  for (int k = kCount - 1; k > 0; --k) gammas[k - 1] = gammas[k] + poisson[k];
}

// ∫ s^(i + j) exp(−2s) / (i! j!) ds over s > 0: the stationary covariance of stages i and j.
constexpr double stage_covariance(int i, int j) {
  return factorial(i + j) / (factorial(i) * factorial(j) * (2 << (i + j)));
}

}  // namespace

Transitions::Transitions(const Kernel& kernel)
    : kernel_(kernel),
      size_(kernel.state_size()),
      gaps_(kChunk),
      carry_(index(size_, 0), 0.0),
      kick_(index(size_, 0), 0.0) {
  for (const Term& term : kernel.terms) {
    const int top = int(firsts_.size());
    firsts_.resize(top + term.state_size(), std::min(top, size_ - band()));
    shares_.resize(firsts_.size(), 0.0);
    shares_[top] = 1.0;
  }
}

void Transitions::set(const double* values, const double* t, Size start, Size count) {
  count_ = count;
  gaps_[0] = start == 0 ? INFINITY : t[start] - t[start - 1];
  for (Size i = 1; i < count; ++i) gaps_[i] = t[start + i] - t[start + i - 1];
  std::fill(gaps_.data() + count, gaps_.data() + padded(count), 0.0);
  int top = 0;
  for (const Term& term : kernel_.terms) {
    const double* own = values + term.offset;
    if (term.family == Family::kMatern52) {
      set_matern<3>(top, own[0], std::sqrt(5.0) / own[1]);
    } else if (term.family == Family::kMatern32) {
      set_matern<2>(top, own[0], std::sqrt(3.0) / own[1]);
    } else if (term.family == Family::kDampedCosine) {
      set_damped_cosine(top, own[0], 0.5 / own[1], own[2]);
    } else {
      set_matern<1>(top, own[0], 0.5 / own[1]);
    }
    top += term.state_size();
  }
}

// The block lists the stages from the smoothest back.
template <int kStages>
void Transitions::set_matern(int top, double sigma, double rate) {
  constexpr int kLast = kStages - 1;
  const double scale = sigma / std::sqrt(stage_covariance(kLast, kLast));
  for (Size at = 0; at < count_; at += kWidth) {
    const Step step(load(&gaps_[at]), rate);
    Pack gammas[2 * kStages - 1], root[kStages][kStages], inverses[kStages];
    set_incomplete_gammas(step, gammas);
    const Pack carried[] = {step.decay, step.decay * step.length,
                            0.5 * step.decay * step.length * step.length};
#pragma GCC unroll 3
    for (int i = 0; i < kStages; ++i) {
#pragma GCC unroll 3
      for (int j = 0; j <= i; ++j) {
        Pack rest = stage_covariance(i, j) * gammas[i + j];
        for (int k = 0; k < j; ++k) rest -= root[i][k] * root[j][k];
        root[i][j] = j < i ? rest * inverses[j] : sqrt(rest);
        if (j == i) inverses[i] = select(rest > 0.0, 1.0 / root[i][i], Pack{});
        const Size entry = index_in_block(top, kLast - i, kLast - j) + at;
        store(&kick_[entry], scale * root[i][j]);
        store(&carry_[entry], carried[i - j]);
      }
    }
  }
}

void Transitions::set_damped_cosine(int top, double sigma, double rate, double frequency) {
  for (Size at = 0; at < count_; at += kWidth) {
    const Pack gap = load(&gaps_[at]);
    const Step step(gap, rate);
    const auto [sine, cosine] = sincos_turns(at_most(gap * frequency, kMostTurns));
    Pack renewed[1];
    set_incomplete_gammas(step, renewed);
    const Pack kick = sigma * sqrt(renewed[0]);
    for (int i = 0; i < 2; ++i) {
      store(&carry_[index_in_block(top, i, i) + at], step.decay * cosine);
      store(&carry_[index_in_block(top, i, 1 - i) + at], step.decay * (i ? sine : -sine));
      store(&kick_[index_in_block(top, i, i) + at], kick);
    }
  }
}

}  // namespace eigencal::gp
