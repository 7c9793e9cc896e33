// The posterior density at trial points.
#include <algorithm>
#include <cmath>
#include <new>
#include <utility>

#include "inference/inference.hpp"

namespace eigencal::inference {

double Unknown::value(double coordinate) const {
  if (scale == kLinear) return coordinate;
  if (scale == kLog) return std::exp(coordinate);
  if (scale == kPrecision) return 1.0 / std::sqrt(coordinate);
  const auto k =
      std::upper_bound(levels.begin() + 1, levels.end() - 1, coordinate) - levels.begin();
  const double share = (coordinate - levels[k - 1]) / (levels[k] - levels[k - 1]);
  return quantiles[k - 1] + share * (quantiles[k] - quantiles[k - 1]);
}

double Spline::log_density(double coordinate) const {
  double place = coordinate, log_slope = 0.0;
  if (low > -INFINITY || high < INFINITY) {
    const double above = low > -INFINITY ? std::log(coordinate - low) : 0.0;
    const double below = high < INFINITY ? std::log(high - coordinate) : 0.0;
    place = above - below;
    log_slope = (high - low < INFINITY ? std::log(high - low) : 0.0) - above - below;
  } else if (width > 0) {
    place = std::asinh((coordinate - centre) / width);
    log_slope = -std::log(std::hypot(width, coordinate - centre));
  }
  const auto piece = std::upper_bound(edges.begin() + 1, edges.end() - 1, place) - 1;
  const double share = (place - piece[0]) / (piece[1] - piece[0]);
  const double* terms = &coefficients[kTerms * (piece - edges.begin())];
  double sum = 0.0;
  for (Size k = kTerms - 1; k >= 0; --k) sum = sum * share + terms[k];
  return sum + log_slope;
}

// What one chain writes must share no cache line with what another does.
constexpr Size kMargin = 16;

Posterior::Posterior(Space space, std::vector<Experiment> experiments, std::vector<Size> ordered,
                     bool unbounded, Size trials)
    : size(space.unknowns.size()),
      names(space.values.size()),
      rows(1 + trials),
      positions(rows * size + kMargin),
      values(rows * names + kMargin, NAN),
      log_densities(rows + kMargin, -INFINITY),
      events(kFailedExperiment + kMargin),
      space_(std::move(space)),
      experiments_(std::move(experiments)),
      ordered_(std::move(ordered)),
      unbounded_(unbounded),
      log_priors_(rows + kMargin),
      log_likelihoods_(rows * experiments_.size() + kMargin),
      is_simulated_(rows * experiments_.size() + 8 * kMargin) {
  for (Size row = 0; row < rows; ++row) {
    for (const Experiment& each : experiments_) predictions_.emplace_back(each.simulator.size);
    if (row) std::copy(space_.values.begin(), space_.values.end(), &values[row * names]);
  }
}

void Posterior::transform(Size row) {
  log_priors_[row] = log_prior(&positions[row * size], &values[row * names]);
}

double Posterior::log_prior(const double* point, double* own) const {
  double log_prior = 0.0, fractions = 1.0;
  for (Size index = 0; index < size; ++index) {
    const Unknown& unknown = space_.unknowns[index];
    const double position = point[index], width = unknown.high - unknown.low;
    double coordinate = position;
    if (unbounded_ && width < INFINITY) {
      const double inverse_fraction = 1.0 + std::exp(-position);
      coordinate = unknown.low + width / inverse_fraction;
      log_prior -= position;
      if (fractions > 1e100 || inverse_fraction > 1e100) {
        log_prior -= 2.0 * std::log(std::exchange(fractions, 1.0));
      }
      fractions *= inverse_fraction;
    } else if (unbounded_ && unknown.low > -INFINITY) {
      coordinate = unknown.low + std::exp(position);
      log_prior += position;
    } else if (unbounded_ && unknown.high < INFINITY) {
      coordinate = unknown.high - std::exp(-position);
      log_prior -= position;
    }
    const bool inside = unknown.low < coordinate && coordinate < unknown.high;
    log_prior += inside ? unknown.log_density(coordinate) : -INFINITY;
    own[unknown.slot] = unknown.value(coordinate);
  }
  for (std::size_t k = 0; k < ordered_.size(); k += 2) {
    if (own[ordered_[k]] > own[ordered_[k + 1]]) log_prior = -INFINITY;
  }
  log_prior -= 2.0 * std::log(fractions);
  return log_prior > -INFINITY ? log_prior : -INFINITY;
}

void Posterior::evaluate(Size count, Size only) {
  const Size width = experiments_.size();
  for (Size row = 1; row <= count; ++row) {
    transform(row);
    log_densities[row] = log_priors_[row];
    std::copy_n(log_likelihoods_.begin(), width, &log_likelihoods_[row * width]);
    std::fill_n(&is_simulated_[row * width], width, false);
  }
  run(1, count, only, -1);
}

void Posterior::complete(Size row, Size only) { run(row, 1, -1, only); }

void Posterior::run(Size first, Size count, Size only, Size skipped) {
  const Size width = experiments_.size();
  for (Size index = 0; index < width; ++index) {
    if (index == skipped || (only >= 0 && index != only)) continue;
    const auto& [simulator, likelihood, alpha] = experiments_[index];
    Likelihood::Set sets[kMostSets];
    Size owners[kMostSets], used = 0;
    for (Size row = first; row < first + count; ++row) {
      if (!(log_densities[row] > -INFINITY)) continue;
      const auto changed = [&](Size slot) { return differs(row, slot); };
      const bool moved = log_densities[0] == -INFINITY ||
                         std::any_of(simulator.reads.begin(), simulator.reads.end(), changed);
      std::vector<double>& prediction = predictions_[moved * row * width + index];
      if ((is_simulated_[row * width + index] = moved)) {
        if (const int status = simulator(&values[row * names], prediction.data())) {
          return fail(status, index, row);
        }
        bool finite = true;
        for (const double each : prediction) finite &= std::abs(each) < INFINITY;
        if (!finite) {
          ++events[kNotFinite];
          log_densities[row] = -INFINITY;
          continue;
        }
      }
      bool is_new = moved;
      for (Size k = 0; k < likelihood->hyperparameter_count(); ++k) is_new |= changed(alpha + k);
      if (!is_new) continue;
      owners[used] = row;
      sets[used++] = {&values[row * names + alpha], prediction.data(), 0.0, kOk};
    }
    try {
      likelihood->evaluate_each(sets, used);
    } catch (const std::bad_alloc&) {
      return fail(kOutOfMemory, -1 - index, first);
    } catch (const std::exception&) {
      likelihood->failure = std::current_exception();
      return fail(kCallbackFailed, -1 - index, first);
    }
    for (Size k = 0; k < used; ++k) {
      const Status status = sets[k].status;
      if (status > kNotConverged) return fail(status, -1 - index, first);
      events[kSingularEvent] += status == kSingular;
      events[kNotConvergedEvent] += status == kNotConverged;
      log_likelihoods_[owners[k] * width + index] = sets[k].log_value;
      if (status != kOk || !(sets[k].log_value > -INFINITY)) log_densities[owners[k]] = -INFINITY;
    }
  }
  for (Size row = first; row < first + count; ++row) {
    if (!(log_densities[row] > -INFINITY)) continue;
    log_densities[row] = log_priors_[row];
    for (Size k = 0; k < width; ++k) log_densities[row] += log_likelihoods_[row * width + k];
  }
}

// Every trial is rejected, and the first holds the values that failed.
void Posterior::fail(int status, Size experiment, Size row) {
  events[kFailureStatus] = status;
  events[kFailedExperiment] = experiment;
  if (row != 1) std::copy_n(&values[row * names], names, &values[names]);
  std::fill_n(&log_densities[1], rows - 1, -INFINITY);
}

void Posterior::keep(Size row) {
  const Size width = experiments_.size();
  std::copy_n(&positions[row * size], size, positions.begin());
  std::copy_n(&values[row * names], names, values.begin());
  std::copy_n(&log_likelihoods_[row * width], width, log_likelihoods_.begin());
  log_densities[0] = log_densities[row];
  for (Size k = 0; k < width; ++k) {
    if (is_simulated_[row * width + k]) predictions_[k].swap(predictions_[row * width + k]);
  }
}

}  // namespace eigencal::inference
