// Proposals for θ that are drawn in the space of the fitted data.
#include <algorithm>
#include <cmath>

#include "inference/inference.hpp"

namespace eigencal::inference {
namespace {

// In standard deviations: how closely a solve must meet its target, and return to a point.
constexpr double kSolved = 1e-3, kSamePoint = 0.05;
constexpr int kMostSteps = 16;

// QR by Gram-Schmidt, twice over for accuracy. Returns log det R, which is not finite on failure.
double orthonormalise(double* columns, Size count, Size length, double* triangle) {
  double log_volume = 0.0;
  std::fill_n(triangle, count * count, 0.0);
  for (Size j = 0; j < count; ++j) {
    double* const own = columns + j * length;
    for (Size pass = 0; pass < 2 * j; ++pass) {
      const double* const other = columns + pass % j * length;
      const double along = unpadded_dot(own, other, length);
      triangle[pass % j * count + j] += along;
      for (Size i = 0; i < length; ++i) own[i] -= along * other[i];
    }
    const double norm = triangle[j * count + j] = std::sqrt(unpadded_dot(own, own, length));
    for (Size i = 0; i < length; ++i) own[i] *= 1.0 / norm;
    log_volume += std::log(norm);
  }
  return log_volume;
}

// A coordinate, measured from a bound so that rounding spares it, and its slope against the
// position.
std::pair<double, double> stretched(const Unknown& of, double position) {
  const double width = of.high - of.low;
  if (width < INFINITY) {
    return {width / (1.0 + std::exp(-position)), width / (2.0 + 2.0 * std::cosh(position))};
  }
  if (of.low > -INFINITY) return {std::exp(position), std::exp(position)};
  if (of.high < INFINITY) return {-std::exp(-position), std::exp(-position)};
  return {position, 1.0};
}

// A step that is straight in the coordinate, in which models are most often linear. It goes at
// most nine tenths of the way to a bound.
double stepped(const Unknown& of, double position, double step) {
  const auto growth = [](double share) { return std::log1p(std::max(share, -0.9)); };
  if (of.high - of.low < INFINITY) {
    const double below = 1.0 / (1.0 + std::exp(-position)),
                 above = 1.0 / (1.0 + std::exp(position));
    step = std::clamp(step, -0.9 / above, 0.9 / below);
    return position + growth(step * above) - growth(-step * below);
  }
  if (of.low > -INFINITY) return position + growth(step);
  return of.high < INFINITY ? position - growth(-step) : position + step;
}

}  // namespace

Ridge::Ridge(Posterior& posterior, Vector anchors, Vector reaches, Vector steps)
    : posterior_(posterior),
      size_(reaches.size()),
      length_(size_),
      anchors_(std::move(anchors)),
      reaches_(std::move(reaches)),
      steps_(std::move(steps)),
      position_(posterior.size),
      values_(posterior.space().values) {
  for (const auto& each : posterior.experiments()) {
    length_ += each.likelihood->whitened_size();
    prediction_.resize(std::max<Size>(prediction_.size(), each.simulator.size));
  }
  for (Vector* each : {&residuals_, &behind_}) each->resize(length_);
  for (Vector* each : {&point_, &target_, &error_, &step_}) each->resize(size_);
  for (Vector* each : {&square_, &triangle_}) each->resize(size_ * size_);
  jacobian_.resize(size_ * length_);
  frame_ = {point_, point_, residuals_, jacobian_, square_};
}

// Returns the log prior, or −∞ where there are no residuals.
double Ridge::find_residuals(const double* theta, double* residuals) {
  std::copy_n(theta, size_, position_.begin());
  const double log_prior = posterior_.log_prior(position_.data(), values_.data());
  if (!(log_prior > -INFINITY)) return -INFINITY;
  for (Size i = 0; i < size_; ++i) *residuals++ = theta[i] / reaches_[i];
  Size index = 0;
  for (const auto& [simulator, likelihood, alpha] : posterior_.experiments()) {
    if (const int status = simulator(values_.data(), prediction_.data())) {
      throw Failure{status, index};
    }
    const Size count = likelihood->whitened_size();
    Status status = kCallbackFailed;
    try {
      status = likelihood->whiten(&values_[alpha], prediction_.data(), residuals);
    } catch (const std::exception&) {
      likelihood->failure = std::current_exception();
      throw Failure{status, -1 - index};
    }
    if (status != kOk || !(unpadded_dot(residuals, residuals, count) < INFINITY)) return -INFINITY;
    residuals += count;
    ++index;
  }
  return log_prior;
}

// By central differences, since a thin ridge magnifies errors. `step_` gets the log prior's slope.
bool Ridge::differentiate(Vector& theta) {
  for (Size j = 0; j < size_; ++j) {
    const Unknown& unknown = posterior_.space().unknowns[j];
    double* const column = &jacobian_[j * length_];
    const double middle = theta[j], ahead = middle + steps_[j], behind = middle - steps_[j];
    theta[j] = ahead;
    double rise = find_residuals(theta.data(), column);
    theta[j] = behind;
    rise -= find_residuals(theta.data(), behind_.data());
    theta[j] = middle;
    if (!std::isfinite(rise)) return false;
    const double scale = stretched(unknown, middle).second /
                         (stretched(unknown, ahead).first - stretched(unknown, behind).first);
    for (Size i = 0; i < length_; ++i) column[i] = (column[i] - behind_[i]) * scale;
    step_[j] = rise * scale;
  }
  return true;
}

bool Ridge::set_frame(const double* theta) {
  auto& [origin, peak, residuals, basis, triangle] = frame_;
  std::copy_n(theta, size_, origin.begin());
  if (!(find_residuals(theta, residuals.data()) > -INFINITY && differentiate(origin))) return false;
  basis = jacobian_;
  if (!std::isfinite(orthonormalise(basis.data(), size_, length_, triangle.data()))) return false;
  // Gauss-Newton's peak, R⁻ᵀ ∇ log prior − Qᵀ r. The rows of the positions only lend it a width.
  for (Size j = 0; j < size_; ++j) {
    for (Size i = 0; i < j; ++i) step_[j] -= triangle[i * size_ + j] * step_[i];
    step_[j] /= triangle[j * size_ + j];
    peak[j] =
        step_[j] - unpadded_dot(&basis[j * length_ + size_], &residuals[size_], length_ - size_);
  }
  return true;
}

bool Ridge::find_scores(const double* theta, Vector& scores) {
  if (!(find_residuals(theta, residuals_.data()) > -INFINITY)) return false;
  for (Size i = 0; i < length_; ++i) residuals_[i] -= frame_.residuals[i];
  for (Size j = 0; j < size_; ++j) {
    scores[j] = unpadded_dot(&frame_.basis[j * length_], residuals_.data(), length_);
  }
  return true;
}

// Factorises the scores' derivatives from the latest Jacobian, and returns their log determinant.
double Ridge::project() {
  for (Size j = 0; j < size_; ++j) {
    for (Size i = 0; i < size_; ++i) {
      square_[j * size_ + i] =
          unpadded_dot(&frame_.basis[i * length_], &jacobian_[j * length_], length_);
    }
  }
  return orthonormalise(square_.data(), size_, size_, triangle_.data());
}

// Newton's method, from the origin of a frame that was just set to the `point_` with the target's
// scores. It is not damped: the first step leaves a curved ridge, and the next ones return to it.
bool Ridge::solve() {
  point_ = frame_.origin;
  error_ = target_;
  project();
  double before = INFINITY;
  for (int count = 0; count < kMostSteps; ++count) {
    for (Size j = size_ - 1; j >= 0; --j) {
      step_[j] = unpadded_dot(&square_[j * size_], error_.data(), size_);
      for (Size i = j + 1; i < size_; ++i) step_[j] -= triangle_[j * size_ + i] * step_[i];
      step_[j] /= triangle_[j * size_ + j];
      point_[j] = stepped(posterior_.space().unknowns[j], point_[j], step_[j]);
    }
    if (!find_scores(point_.data(), error_)) return false;
    for (Size j = 0; j < size_; ++j) error_[j] = target_[j] - error_[j];
    const double miss = std::sqrt(unpadded_dot(error_.data(), error_.data(), size_));
    if (miss < kSolved) return true;
    const bool is_closing = miss < 0.3 && miss < 0.2 * before;  // The old derivatives will do.
    if (!is_closing && !(differentiate(point_) && std::isfinite(project()))) return false;
    before = miss;
  }
  return false;
}

// Of proposing `point_`, whose scores are the target, from the frame.
double Ridge::log_proposal(double length) {
  if (!differentiate(point_)) return NAN;
  double log_density = project();
  const double pull = 1.0 - std::sqrt(1.0 - length * length);
  for (Size j = 0; j < size_; ++j) {
    log_density -= 0.5 * std::pow((target_[j] - pull * frame_.peak[j]) / length, 2);
  }
  return log_density;
}

const double* Ridge::nearest_anchor(const double* theta) const {
  const double* nearest = nullptr;
  double least = INFINITY;
  for (const double* each = anchors_.data(); each < &anchors_.back() + 1; each += size_) {
    double distance = 0.0;
    for (Size j = 0; j < size_; ++j) distance += std::pow((theta[j] - each[j]) / reaches_[j], 2);
    if (!nearest || distance < least) nearest = each, least = distance;
  }
  return nearest;
}

double Ridge::log_ratio(Size anchor, double length) {
  const double* const current = posterior_.positions.data();
  double* const trial = &posterior_.positions[posterior_.size];
  const double* const origin = anchor < 0 ? current : &anchors_[anchor * size_];
  std::copy_n(current, posterior_.size, position_.begin());
  if (!set_frame(origin)) return NAN;
  const double pull = 1.0 - std::sqrt(1.0 - length * length);
  for (Size j = 0; j < size_; ++j) target_[j] = pull * frame_.peak[j] + length * trial[j];
  if (!solve() || (anchor >= 0 && nearest_anchor(point_.data()) != origin)) return NAN;
  const double forwards = log_proposal(length);
  std::copy(point_.begin(), point_.end(), trial);

  // Several points can share their scores, so the way back must be shown to end at this one.
  if (!(set_frame(anchor < 0 ? trial : nearest_anchor(current)) && find_scores(current, target_) &&
        solve())) {
    return NAN;
  }
  for (Size j = 0; j < size_; ++j) {
    const Unknown& unknown = posterior_.space().unknowns[j];
    const auto [coordinate, slope] = stretched(unknown, current[j]);
    error_[j] = (stretched(unknown, point_[j]).first - coordinate) / slope;
  }
  std::copy_n(current, size_, point_.begin());
  const double backwards = log_proposal(length);
  for (Size j = 0; j < size_; ++j) {
    if (!(std::abs(unpadded_dot(&triangle_[j * size_], error_.data(), size_)) < kSamePoint))
      return NAN;
  }
  return backwards - forwards;
}

double Ridge::propose(Size anchor, double length) {
  try {
    const double found = log_ratio(anchor, length);
    return std::isfinite(found) ? found : -INFINITY;
  } catch (const Failure& failure) {
    std::copy(values_.begin(), values_.end(), &posterior_.values[posterior_.names]);
    posterior_.fail(failure.status, failure.experiment, 1);
    return -INFINITY;
  }
}

}  // namespace eigencal::inference
