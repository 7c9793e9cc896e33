// Works on X = Re ρ + Im ρ, as the transmon's kernels do, so that all the products are real.
#include "lindblad/general.hpp"

#include <Eigen/Core>
#include <limits>
#include <numeric>

#include "lindblad/exponential.hpp"

namespace eigencal::lindblad {
namespace {

using Square = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Eigen::VectorXd;

// As in Exponential: past this norm, under seven digits are left.
constexpr double kLargestNorm = 1e8;
// Within a norm of 1, the first Taylor term left out is 1/20!.
constexpr int kTerms = 20;

double norm_of(const Square& matrix) {
  if (!matrix.allFinite()) return std::numeric_limits<double>::infinity();
  return matrix.cwiseAbs().colwise().sum().maxCoeff();
}

[[gnu::noinline]] Square product_of(const Square& left, const Square& right) {
  return left * right;
}

// Padding with zeros only adds an identity block to the result.
Status small_exponential(const double* matrix, Size n, double* result) {
  Matrix padded{};
  for (Size row = 0; row < n; ++row) std::copy_n(matrix + row * n, n, padded[row].values);
  Exponential exponential;
  if (const Status status = exponential.compute(padded)) return status;
  for (Size row = 0; row < n; ++row) {
    std::copy_n(exponential.root()[row].values, n, result + row * n);
  }
  return std::isfinite(one_norm(exponential.root())) ? kOk : kInvalidArgument;
}

// Horner's rule in A⁴, with cubics for coefficients: seven products before the squarings.
Status large_exponential(Square matrix, double* result) {
  double norm = norm_of(matrix), scale = 1.0;
  if (norm > kLargestNorm) return kInvalidArgument;
  int squarings = 0;
  for (; norm * scale > 1.0; scale *= 0.5) ++squarings;
  matrix *= scale;
  double weights[kTerms] = {1.0};
  for (int k = 1; k < kTerms; ++k) weights[k] = weights[k - 1] / k;
  const Square square = product_of(matrix, matrix);
  const Square cube = product_of(square, matrix), fourth = product_of(square, square);
  Square sum = Square::Zero(matrix.rows(), matrix.cols());
  for (int k = kTerms - 4; k >= 0; k -= 4) {
    sum += weights[k + 1] * matrix + weights[k + 2] * square + weights[k + 3] * cube;
    sum.diagonal().array() += weights[k];
    if (k > 0) sum = product_of(sum, fourth);
  }
  for (; squarings > 0; --squarings) sum = product_of(sum, sum);
  std::copy_n(sum.data(), sum.size(), result);
  return sum.allFinite() ? kOk : kInvalidArgument;
}

// The A of ρ' = Aρ + ρA† + Σ CρC†.
std::vector<Complex> drift_of(const OpenSystem& system) {
  const Size d = system.levels;
  std::vector<Complex> drift(d * d);
  for (Size j = 0; j < d; ++j) {
    for (Size k = 0; k < d; ++k) {
      const Complex* h = system.hamiltonian;
      Complex sum = Complex(0, 1) * (h[j * d + k] + std::conj(h[k * d + j]));
      for (Size row = 0; row < system.jump_count * d; ++row) {
        sum += std::conj(system.jumps[row * d + j]) * system.jumps[row * d + k];
      }
      drift[j * d + k] = -0.5 * sum;
    }
  }
  return drift;
}

// If ρ' = Lρ, then X' = (Re L) X + (Im L) Xᵀ.
Square generator_of(const OpenSystem& system) {
  const Size d = system.levels;
  Square generator = Square::Zero(d * d, d * d);
  const auto add = [&](Size j, Size k, Size l, Size m, Complex entry) {
    generator(j * d + k, l * d + m) += entry.real();
    generator(j * d + k, m * d + l) += entry.imag();
  };
  const std::vector<Complex> drift = drift_of(system);
  for (Size j = 0; j < d; ++j) {
    for (Size l = 0; l < d; ++l) {
      for (Size k = 0; k < d; ++k) {
        add(j, k, l, k, drift[j * d + l]);
        add(k, j, k, l, std::conj(drift[j * d + l]));
      }
      for (Size index = 0; index < system.jump_count; ++index) {
        const Complex* jump = system.jumps + index * d * d;
        if (jump[j * d + l] == 0.0) continue;
        for (Size k = 0; k < d; ++k) {
          for (Size m = 0; m < d; ++m)
            add(j, k, l, m, jump[j * d + l] * std::conj(jump[k * d + m]));
        }
      }
    }
  }
  return generator;
}

// Carries a state forwards. Equal steps share one exponential, and short odd ones need none.
class Stepper {
 public:
  Stepper(Square generator, VectorXd state)
      : generator_(std::move(generator)), norm_(norm_of(generator_)), state_(std::move(state)) {}

  const VectorXd& state() const { return state_; }

  // `next` is the time that will be asked for after this one.
  Status advance_to(double time, double next) {
    if (!(norm_ * time <= kLargestNorm)) return kInvalidArgument;
    const double now = origin_ + steps_ * step_, step = time - now;
    if (is_same_time(now, time)) return kOk;
    if (!is_same_time(now + step_, time)) {
      const int pieces = std::max(1, int(std::ceil(norm_ * step)));
      if (8 * Size(pieces) < state_.size() && !is_same_time(time + step, next)) {
        for (int piece = 0; piece < pieces; ++piece) sum_series(step / pieces);
        origin_ = time, steps_ = 0;
        return kOk;
      }
      origin_ = now, steps_ = 0, step_ = step;
      one_step_ = generator_ * step;
      const Status status = exponential(one_step_.data(), state_.size(), one_step_.data());
      if (status) return status;
    }
    term_.noalias() = one_step_ * state_;
    state_.swap(term_);
    ++steps_;
    return kOk;
  }

 private:
  static bool is_same_time(double first, double second) {
    return std::abs(first - second) <= 4 * std::numeric_limits<double>::epsilon() * second;
  }

  void sum_series(double step) {
    term_ = state_;
    for (int k = 1; k < kTerms; ++k) {
      product_.noalias() = generator_ * term_;
      term_ = product_ * (step / k);
      state_ += term_;
    }
  }

  Square generator_, one_step_;
  double norm_, origin_ = 0.0, step_ = 0.0;
  Size steps_ = 0;
  VectorXd state_, term_, product_;
};

bool is_duration(double time) { return time >= 0.0 && std::isfinite(time); }

}  // namespace

Status exponential(const double* matrix, Size n, double* result) {
  if (n <= kDimension) return small_exponential(matrix, n, result);
  return large_exponential(Eigen::Map<const Square>(matrix, n, n), result);
}

Status propagator(const OpenSystem& system, double duration, Complex* result) {
  if (!is_duration(duration)) return kInvalidArgument;
  const Size d = system.levels, n = d * d;
  Square real = generator_of(system);
  real *= duration;
  if (const Status status = exponential(real.data(), n, real.data())) return status;
  // Back through ρ = (X + Xᵀ)/2 + i(X − Xᵀ)/2. Stacking columns transposes both indices.
  std::vector<Size> mirror(n);
  for (Size index = 0; index < n; ++index) mirror[index] = index % d * d + index / d;
  for (Size row = 0; row < n; ++row) {
    for (Size column = 0; column < n; ++column) {
      *result++ = 0.5 * Complex(real(row, column) + real(mirror[row], mirror[column]),
                                real(mirror[row], column) - real(row, mirror[column]));
    }
  }
  return kOk;
}

Status evolve(const OpenSystem& system, const Complex* initial, const double* times, Size count,
              Complex* states) {
  if (!std::all_of(times, times + count, is_duration)) return kInvalidArgument;
  std::vector<Size> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Size a, Size b) { return times[a] < times[b]; });
  const Size d = system.levels;
  VectorXd start(d * d);
  for (Size index = 0; index < d * d; ++index) {
    start[index] = initial[index].real() + initial[index].imag();
  }
  Stepper stepper(generator_of(system), std::move(start));
  for (Size turn = 0; turn < count; ++turn) {
    const double next = times[order[std::min(turn + 1, count - 1)]];
    if (const Status status = stepper.advance_to(times[order[turn]], next)) return status;
    const VectorXd& x = stepper.state();
    Complex* state = states + order[turn] * d * d;
    for (Size j = 0; j < d; ++j) {
      for (Size k = 0; k < d; ++k) {
        *state++ = 0.5 * Complex(x[j * d + k] + x[k * d + j], x[j * d + k] - x[k * d + j]);
      }
    }
  }
  return stepper.state().allFinite() ? kOk : kInvalidArgument;
}

}  // namespace eigencal::lindblad
