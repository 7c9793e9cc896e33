// The posterior density at trial points.
#include <algorithm>
#include <cmath>
#include <new>
#include <utility>

#include "inference/transform.hpp"
#include "linalg/scans.hpp"

namespace eigencal::inference {

namespace {

constexpr auto kExp = [](Pack x) { return exp(x); };

}  // namespace

double Unknown::value(double coordinate) const {
  return scale == kLinear ? coordinate : value_at(*this, broadcast(coordinate), kExp)[0];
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
      events(kEvents + kMargin),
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
  find_log_priors(&positions[row * size], 1, &values[row * names], &log_priors_[row]);
}

double Posterior::log_prior(const double* point, double* own) const {
  double found;
  find_log_priors(point, 1, own, &found);
  return found;
}

void Posterior::find_log_priors(const double* points, Size count, double* own,
                                double* found) const {
  const double* rows[kWidth];
  for (Size lane = 0; lane < kWidth; ++lane) rows[lane] = points + std::min(lane, count - 1) * size;
  Pack log_prior{}, divisors = broadcast(1.0);
  for (Size index = 0; index < size; ++index) {
    const Unknown& unknown = space_.unknowns[index];
    Pack coordinate = gather<Pack>(rows, index);
    if (unbounded_) {
      const Placed<Pack> place = placed(unknown, coordinate, kExp);
      coordinate = place.coordinate, log_prior += place.log_slope;
      if (any((divisors *= place.divisor) > 1e100))
        log_prior -= 2.0 * log(std::exchange(divisors, broadcast(1.0)));
    }
    const Pack value = value_at(unknown, coordinate, kExp), outside = broadcast(-INFINITY);
    for (Size lane = 0; lane < count; ++lane) {
      own[lane * names + unknown.slot] = value[lane];
      if (unknown.spline || unknown.sd < INFINITY)
        log_prior[lane] += unknown.log_density(coordinate[lane]);
    }
    log_prior = select(coordinate > unknown.low,
                       select(coordinate < unknown.high, log_prior, outside), outside);
  }
  log_prior -= 2.0 * log(divisors);
  for (Size lane = 0; lane < count; ++lane, own += names) {
    bool is_allowed = log_prior[lane] > -INFINITY;
    for (std::size_t k = 0; k < ordered_.size(); k += 2)
      is_allowed &= !(own[ordered_[k]] > own[ordered_[k + 1]]);
    found[lane] = is_allowed ? log_prior[lane] : -INFINITY;
  }
}

void Posterior::evaluate(Size count, Size only, Size first) {
  const Size width = experiments_.size(), end = first + count;
  for (Size row = first; row < end; row += kWidth) {
    find_log_priors(&positions[row * size], std::min<Size>(kWidth, end - row), &values[row * names],
                    &log_priors_[row]);
  }
  for (Size row = first; row < end; ++row) {
    log_densities[row] = log_priors_[row];
    std::copy_n(log_likelihoods_.begin(), width, &log_likelihoods_[row * width]);
    std::fill_n(&is_simulated_[row * width], width, false);
  }
  events[kProposed] += count;
  run(first, count, only, -1);
}

void Posterior::complete(Size row, Size only) { run(row, 1, -1, only); }

void Posterior::run(Size first, Size count, Size only, Size skipped) {
  const Size width = experiments_.size();
  for (Size index = 0; index < width; ++index) {
    if (index == skipped || (only >= 0 && index != only)) continue;
    const auto& [simulator, likelihood, alpha] = experiments_[index];
    const double* thetas[kMostTrials];
    double* outputs[kMostTrials];
    Size owners[kMostTrials], used = 0, failed;
    for (Size row = first; row < first + count; ++row) {
      if (!(log_densities[row] > -INFINITY)) continue;
      const auto changed = [&](Size slot) { return differs(row, slot); };
      const bool moved = log_densities[0] == -INFINITY ||
                         std::any_of(simulator.reads.begin(), simulator.reads.end(), changed);
      if (!(is_simulated_[row * width + index] = moved)) continue;
      owners[used] = row;
      thetas[used] = &values[row * names];
      outputs[used++] = predictions_[row * width + index].data();
    }
    if (const int status = simulator.each(used, thetas, outputs, failed)) {
      return fail(status, index, owners[failed]);
    }
    Likelihood::Set sets[kMostTrials];
    used = 0;
    for (Size row = first; row < first + count; ++row) {
      if (!(log_densities[row] > -INFINITY)) continue;
      const bool moved = is_simulated_[row * width + index];
      const std::vector<double>& prediction = predictions_[moved * row * width + index];
      if (moved && !are_finite(prediction.data(), prediction.size())) {
        ++events[kNotFinite];
        log_densities[row] = -INFINITY;
        continue;
      }
      bool is_new = moved;
      for (Size k = 0; k < likelihood->hyperparameter_count(); ++k)
        is_new |= differs(row, alpha + k);
      if (!is_new) continue;
      owners[used] = row;
      sets[used++] = {&values[row * names + alpha], prediction.data(), 0.0, kOk};
    }
    try {
      for (Size k = 0; k < used; k += kMostSets)
        likelihood->evaluate_each(sets + k, std::min(kMostSets, used - k));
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

void Posterior::draw_trials(Size part, std::uint64_t seed, Size first, Size count) {
  const bool is_whole = proposals.size() == 1;
  for (Size row = first; row < first + count && !is_whole; ++row)
    std::copy_n(&positions[0], size, &positions[row * size]);
  proposals[part]->draw(seed, count, &positions[first * size], &log_proposals[first]);
  if (!is_whole) weigh_rows(first + count);
}

void Posterior::weigh_rows(Size count) {
  std::fill_n(log_proposals.data(), count, 0.0);
  for (const auto& each : proposals)
    each->weigh(positions.data(), count, log_proposals.data(), nullptr);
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
