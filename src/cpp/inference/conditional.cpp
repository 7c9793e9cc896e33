// θ's posterior given α, if every model were linear.
#include <algorithm>
#include <cmath>

#include "inference/inference.hpp"
#include "linalg/small_cholesky.hpp"

namespace eigencal::inference {
namespace {

constexpr double kBad = 4.5;  // Standard deviations. A point that far out carries no weight.

}  // namespace

Conditional::Conditional(const Posterior& posterior, std::vector<double> centre,
                         std::vector<double> prior, std::vector<Part> parts)
    : posterior_(posterior),
      size_(centre.size()),
      centre_(std::move(centre)),
      prior_(std::move(prior)),
      parts_(std::move(parts)),
      memories_(2 * parts_.size()),
      position_(posterior.size),
      values_(posterior.space().values),
      mean_(padded(size_)),
      offset_(padded(size_)),
      factor_(size_, size_) {
  Size longest = 0;
  for (const auto& each : posterior.experiments()) {
    longest = std::max(longest, each.likelihood->whitened_size());
    for (Size k = 0; k < 2; ++k) {
      Memory& memory = memories_[2 * (&each - posterior.experiments().data()) + k];
      memory = {std::vector<double>(each.likelihood->hyperparameter_count() + 1, NAN),
                std::vector<double>(prior_.size()), 0.0};
    }
  }
  whitened_.resize(kMostSets * longest);
}

// The latest two α are remembered: the chain's own, and the one that it is trying.
const Conditional::Memory& Conditional::recall(Size experiment) {
  const auto& [simulator, likelihood, slot] = posterior_.experiments()[experiment];
  Memory* const latest = &memories_[2 * experiment];
  const double* const alpha = &values_[slot];
  const auto holds = [&](const Memory& memory) {
    return memory.alpha.back() == 0 &&
           std::equal(memory.alpha.begin(), memory.alpha.end() - 1, alpha);
  };
  if (holds(latest[0])) return latest[0];
  std::swap(latest[0], latest[1]);
  if (holds(latest[0])) return latest[0];

  const Part& part = parts_[experiment];
  const Size count = part.map.size() / size_, n = likelihood->whitened_size();
  Likelihood::Set sets[kMostSets];
  for (Size k = 0; k <= count; ++k)
    sets[k] = {alpha, &part.predictions[k * simulator.size], 0, kOk};
  likelihood->whiten_each(sets, count + 1, whitened_.data());
  double* const base = whitened_.data();
  for (Size k = 1; k <= count; ++k) {
    double* const row = base + k * n;
    for (Size i = 0; i < n; ++i) row[i] = std::abs(base[i]) < kBad ? row[i] - base[i] : 0.0;
  }
  Memory& memory = latest[0];
  std::fill(memory.quadratic.begin(), memory.quadratic.end(), 0.0);
  for (Size k = 1; k <= count; ++k) {
    // One row of the products with the whitened changes, taken back to θ.
    std::fill(offset_.begin(), offset_.end(), 0.0);
    double slope = sets[k].log_value - sets[0].log_value;
    for (Size j = 1; j <= count; ++j) {
      const double product = unpadded_dot(base + k * n, base + j * n, n);
      if (j == k) slope += 0.5 * product;
      for (Size i = 0; i < size_; ++i) offset_[i] += product * part.map[(j - 1) * size_ + i];
    }
    const double* const map = &part.map[(k - 1) * size_];
    for (Size j = 0; j < size_; ++j) {
      for (Size i = 0; map[j] && i <= j; ++i)
        memory.quadratic[j * size_ + i] += map[j] * offset_[i];
      memory.quadratic[size_ * size_ + j] += slope * map[j];
    }
  }
  memory.log_likelihood = sets[0].status == kOk ? sets[0].log_value : -INFINITY;
  std::copy_n(alpha, memory.alpha.size() - 1, memory.alpha.begin());
  memory.alpha.back() = 0;
  return memory;
}

void Conditional::weigh(const double* position, double* heights) {
  std::copy_n(position, position_.size(), position_.begin());
  std::copy(centre_.begin(), centre_.end(), position_.begin());
  double height = posterior_.log_prior(position_.data(), values_.data());
  heights[0] = heights[1] = -INFINITY;
  if (!(is_valid_ = height > -INFINITY)) return;
  const auto add = [&](const std::vector<double>& quadratic, double kept) {
    for (Size j = 0; j < size_; ++j) {
      for (Size i = 0; i <= j; ++i) {
        factor_[j][i] = (kept ? factor_[j][i] : 0.0) + quadratic[j * size_ + i];
      }
      mean_[j] = (kept ? mean_[j] : 0.0) + quadratic[size_ * size_ + j];
    }
  };
  add(prior_, false);
  for (Size experiment = 0; experiment < Size(parts_.size()); ++experiment) {
    const Memory& memory = recall(experiment);
    add(memory.quadratic, true);
    height += memory.log_likelihood;
  }
  if (!(is_valid_ = height > -INFINITY && factorise_upper(factor_, size_, 0.0))) return;
  solve_transposed(factor_, size_, mean_.data());
  double log_width = 0.0;
  for (Size j = 0; j < size_; ++j) {
    height += 0.5 * mean_[j] * mean_[j];
    log_width -= std::log(factor_[j][j]);
  }
  heights[0] = height + log_width;
  heights[1] = height;
}

// With the precision Rᵀ R and the slope g, the scores are R (θ − centre) − R⁻ᵀ g.
void Conditional::standardise(double* position, double* heights) {
  weigh(position, heights);
  for (Size i = 0; is_valid_ && i < size_; ++i) {
    double score = -mean_[i];
    for (Size j = i; j < size_; ++j) score += factor_[j][i] * (position[j] - centre_[j]);
    position[i] = score;
  }
}

void Conditional::place(double* position, double* heights) {
  weigh(position, heights);
  if (!is_valid_) return;
  for (Size j = 0; j < size_; ++j) offset_[j] = position[j] + mean_[j];
  solve_upper(factor_, size_, offset_.data());
  for (Size j = 0; j < size_; ++j) position[j] = centre_[j] + offset_[j];
}

}  // namespace eigencal::inference
