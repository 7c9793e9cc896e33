// The search uses least squares because it needs neither hyperparameters nor a rank.
#include <algorithm>
#include <cmath>

#include "inference/inference.hpp"
#include "linalg/small_cholesky.hpp"

namespace eigencal::inference {
namespace {

constexpr int kMostSteps = 600;
// A descent that needs more steps than this is following a curved valley.
constexpr int kStraightSteps = 8;
constexpr double kLeastDamping = 1e-14;
constexpr double kProbe = 0.1;  // The share of a step at which the valley's curve is measured.
// A difference is sound if the next one, over an equal step, agrees with it to this share.
constexpr double kSound = 3e-3;
// Of one call with many sets. NumPy's temporaries of this size stay in the cache, and off mmap.
constexpr Size kValuesOfBatch = 12'000;
constexpr Size kMostForBatches = 1 << 15;  // Observations. With more, a call's own cost is small.
constexpr Size kMostSlopes = 1 << 20;      // That the descents which go abreast hold together.

class Descent final : public LeastSquares {
 public:
  Descent(Space space, std::vector<Experiment> experiments, Size count, Size total,
          const double* bounds)
      : space_(std::move(space)),
        experiments_(std::move(experiments)),
        low_(bounds, bounds + count),
        high_(bounds + count, bounds + 2 * count),
        spread_(bounds + 2 * count, bounds + 3 * count),
        least_steps_(count),
        here_(total, experiments_.size()),
        trial_(total, experiments_.size()) {
    size = count;
    observations = total;
    values = space_.values;
    const auto batches = [](const Experiment& each) { return each.simulator.batch; };
    if (std::any_of(experiments_.begin(), experiments_.end(), batches) && total < kMostForBatches)
      batch_ = std::max(kMostSets, kValuesOfBatch / total);
  }

  void misfits(const double* points, Size count, double* found) override {
    const Size most = std::min(batch_, count);
    const Buffer predictions(most * observations);
    std::vector<double> log_priors(most);
    for (Size first = 0; first < count; first += most) {
      const Size taken = std::min(most, count - first);
      for (Size k = 0; k < taken; ++k) {
        log_priors[k] = set_values(points + (first + k) * size);
        order(&predictions[k * observations]);
      }
      simulate(batch_);
      for (Size k = 0; k < taken; ++k)
        found[first + k] = weigh(&predictions[k * observations], log_priors[k], trial_);
    }
  }

  void jacobian(const double* point, double* rows) override {
    score(point, here_);
    std::fill(here_.variances.begin(), here_.variances.end(), 1.0);
    if (may_be_rough) choose_steps(point);
    order_differences(point, {rows, observations});
    simulate(1, true);
    differentiate(point, here_, {rows, observations}, false);
  }

  void descend(double* points, Size count, double give_up_above, bool in_batches, double* found,
               double* curvatures) override {
    const Size batch = in_batches ? batch_ : 1;
    const Size abreast = batch > 1 ? std::max<Size>(1, kMostSlopes / (observations * size + 1)) : 1;
    for (Size first = 0; first < count; first += abreast) {
      std::vector<Walk> walks;
      for (Size k = first; k < std::min(first + abreast, count); ++k)
        walks.emplace_back(*this, points + k * size, curvatures + k * size * size, found + k);
      std::vector<Walk*> all;
      for (Walk& walk : walks) all.push_back(&walk);
      step_down(all, give_up_above, batch);
      std::stable_sort(all.begin(), all.end(),
                       [](Walk* a, Walk* b) { return a->here.misfit < b->here.misfit; });
      for (Walk* walk : all) see_past_roughness(*walk, give_up_above, batch);
    }
  }

 private:
  struct Fit {
    Fit(Size total, Size count) : predictions(total), residuals(padded(total)), variances(count) {}
    double scale(Size experiment) const { return 1.0 / std::sqrt(variances[experiment]); }

    std::vector<double> predictions, residuals, variances;
    double misfit = INFINITY;
  };

  // One descent. Several go abreast, so that a model which takes many sets is called for all.
  struct Walk {
    Walk(const Descent& of, double* point, double* curvature, double* misfit)
        : point(point),
          curvature(curvature),
          misfit(misfit),
          here(of.observations, of.experiments_.size()),
          there(here),
          jacobian(of.observations, of.size),
          damped(of.size, of.size),
          gradient(of.size),
          scale(of.size),
          step(padded(of.size)),
          trial(of.size),
          probe(of.size) {
      std::fill_n(jacobian.data, jacobian.stride * of.size, 0.0);
    }

    void judge(bool is_refused) {
      const double factor = iteration < kStraightSteps ? 10.0 : 3.0;
      refused = is_refused;
      damping = std::max(refused ? damping * factor : damping / factor, kLeastDamping);
    }

    double *point, *curvature, *misfit;
    Fit here, there;
    Matrix jacobian, damped;
    std::vector<double> gradient, scale, step, trial, probe;
    double damping = 0.0, log_prior = 0.0;
    int iteration = 0;
    bool refused = false;  // The latest trial was, so the slopes still hold.
  };

  // A model whose output is rounded or noisy stops a descent early, so ask whether that was why.
  void see_past_roughness(Walk& walk, double give_up_above, Size batch) {
    for (int round = 0; may_be_rough && round < 4; ++round) {
      if (!(walk.here.misfit < (is_rough_ ? INFINITY : deepest_ - 1.0))) break;
      deepest_ = std::min(deepest_, walk.here.misfit);
      here_ = walk.here;
      if (!choose_steps(walk.point)) break;
      step_down({&walk}, give_up_above, batch);
    }
    *walk.misfit = walk.here.misfit;
  }

  void step_down(std::vector<Walk*> going, double give_up_above, Size batch) {
    const auto stop_unless = [&](auto goes_on) {
      const auto stops = [&](Walk* walk) { return !goes_on(*walk); };
      going.erase(std::remove_if(going.begin(), going.end(), stops), going.end());
    };
    for (Walk* walk : going) {
      walk->damping = 1e-3, walk->iteration = 0, walk->refused = false;
      for (Size k = 0; k < size; ++k)
        walk->point[k] = std::clamp(walk->point[k], low_[k], high_[k]);
      order_score(*walk, walk->point, walk->here);
    }
    simulate(batch);
    for (Walk* walk : going) weigh(walk->here.predictions.data(), walk->log_prior, walk->here);
    while (!going.empty()) {
      for (Walk* walk : going) {
        if (!walk->refused) order_differences(walk->point, walk->jacobian);
      }
      simulate(batch, true);
      stop_unless([&](Walk& walk) {
        if (!walk.refused) linearise(walk);
        return propose(walk);
      });
      bend(going, batch);
      for (Walk* walk : going) order_score(*walk, walk->trial.data(), walk->there);
      simulate(batch);
      stop_unless([&](Walk& walk) { return settle(walk, give_up_above); });
    }
  }

  void linearise(Walk& walk) {
    const double* const point = walk.point;
    Matrix& jacobian = walk.jacobian;
    differentiate(point, walk.here, jacobian, true);
    for_each_point(
        [&](Size e, Size i) { trial_.residuals[i] = walk.here.residuals[i] * walk.here.scale(e); });
    dot_products(jacobian, size, jacobian, size, jacobian.stride, {walk.curvature, size});
    for (Size k = 0; k < size; ++k) {
      walk.gradient[k] =
          dot(jacobian[k], trial_.residuals.data(), jacobian.stride) - prior_slope(k, point[k]);
      walk.curvature[k * size + k] += 1.0 / (spread_[k] * spread_[k]);
      const bool pinned = walk.gradient[k] > 0 ? point[k] <= low_[k] : point[k] >= high_[k];
      walk.scale[k] = pinned ? 0.0 : 1.0 / std::sqrt(walk.curvature[k * size + k]);
    }
  }

  // Says whether there is a trial worth scoring.
  bool propose(Walk& walk) const {
    const auto &scale = walk.scale, &gradient = walk.gradient;
    auto& step = walk.step;
    while (walk.damping < 1e6) {
      for (Size j = 0; j < size; ++j) {
        for (Size i = 0; i < j; ++i)
          walk.damped[j][i] = walk.curvature[j * size + i] * scale[i] * scale[j];
        walk.damped[j][j] = 1.0 + walk.damping;
        step[j] = -scale[j] * gradient[j];
      }
      if (!factorise_upper(walk.damped, size, 0.0)) {
        walk.judge(true);
        continue;
      }
      solve_transposed(walk.damped, size, step.data());
      solve_upper(walk.damped, size, step.data());
      double promised = 0.0;
      for (Size k = 0; k < size; ++k) {
        promised -= gradient[k] * scale[k] * step[k];
        walk.trial[k] = std::clamp(walk.point[k] + scale[k] * step[k], low_[k], high_[k]);
      }
      if (promised > 1e-4) return true;
      if (walk.refused || walk.damping <= kLeastDamping) break;
      walk.damping = std::max(1e-3 * walk.damping, kLeastDamping);  // It may hide a long valley.
    }
    return false;
  }

  // Takes or refuses the trial, and says whether to go on.
  bool settle(Walk& walk, double give_up_above) const {
    const double gain =
        walk.here.misfit - weigh(walk.there.predictions.data(), walk.log_prior, walk.there);
    walk.judge(!(gain > 0));
    if (walk.refused) return true;
    std::copy(walk.trial.begin(), walk.trial.end(), walk.point);
    std::swap(walk.here, walk.there);
    const bool is_idle = gain < 1e-3 && walk.iteration >= 4 * kStraightSteps;
    return !(is_idle || walk.here.misfit - 30 * gain > give_up_above) &&
           ++walk.iteration < kMostSteps;
  }

  template <typename Act>
  void for_each_point(Act act) const {
    for (Size e = 0, i = 0; e < Size(experiments_.size()); ++e) {
      for (const Size end = i + experiments_[e].simulator.size; i < end; ++i) act(e, i);
    }
  }

  // Geodesic acceleration (Transtrum and Sethna, 2012): corrects a step for the valley's curve.
  void bend(const std::vector<Walk*>& going, Size batch) {
    for (Walk* walk : going) {
      if (walk->iteration < kStraightSteps) continue;
      for (Size k = 0; k < size; ++k)
        walk->probe[k] = walk->point[k] + kProbe * (walk->trial[k] - walk->point[k]);
      order_score(*walk, walk->probe.data(), walk->there);
    }
    simulate(batch);
    for (Walk* walk : going) {
      if (walk->iteration >= kStraightSteps) correct(*walk);
    }
  }

  void correct(Walk& walk) {
    if (!(weigh(walk.there.predictions.data(), walk.log_prior, trial_) < INFINITY)) return;
    const double* const point = walk.point;
    const auto &probe = walk.probe, &scale = walk.scale, &step = walk.step;
    Matrix &jacobian = walk.jacobian, &factor = walk.damped;
    std::vector<double> correction(padded(size));
    auto &second = trial_.residuals, &trial = walk.trial;
    for_each_point([&](Size e, Size i) {
      second[i] = (second[i] - walk.here.residuals[i]) * walk.here.scale(e);
    });
    for (Size k = 0; k < size; ++k) {
      const double moved = probe[k] - point[k];
      for (Size i = 0; i < observations; ++i) second[i] -= jacobian[k][i] * moved;
    }
    for (Size k = 0; k < size; ++k) {
      correction[k] =
          -scale[k] * dot(jacobian[k], second.data(), jacobian.stride) / (kProbe * kProbe);
    }
    solve_transposed(factor, size, correction.data());
    solve_upper(factor, size, correction.data());
    double bent = 0.0, straight = 0.0;
    for (Size k = 0; k < size; ++k) {
      bent += correction[k] * correction[k];
      straight += step[k] * step[k];
    }
    if (!(bent < 0.25 * straight)) return;
    for (Size k = 0; k < size; ++k) {
      trial[k] = std::clamp(trial[k] + scale[k] * correction[k], low_[k], high_[k]);
    }
  }

  // Asks for the predictions at `values`, which the next `simulate` writes. Those for a
  // difference name the `slot` that has moved.
  void order(double* predictions, Size slot = 0) {
    sets_.insert(sets_.end(), values.begin(), values.end());
    orders_.push_back({predictions, slot});
  }

  void order_score(Walk& walk, const double* point, Fit& fit) {
    walk.log_prior = set_values(point);
    order(fit.predictions.data());
  }

  // In calls of at most `batch` sets. Differences spare a model that has a Jacobian, or does not
  // read the slot.
  void simulate(Size batch, bool for_differences = false) {
    const Size width = values.size();
    for (Size e = 0, start = 0; e < Size(experiments_.size()); ++e) {
      const Simulator& simulator = experiments_[e].simulator;
      thetas_.clear(), outputs_.clear();
      for (Size k = 0; k < Size(orders_.size()); ++k) {
        if (for_differences && (experiments_[e].derivatives || !reads(e, orders_[k].slot)))
          continue;
        thetas_.push_back(&sets_[k * width]), outputs_.push_back(orders_[k].predictions + start);
      }
      for (Size first = 0, failed, count = thetas_.size(); first < count; first += batch) {
        const Size taken = std::min(batch, count - first);
        if (const int status = simulator.each(taken, &thetas_[first], &outputs_[first], failed)) {
          values.assign(thetas_[first + failed], thetas_[first + failed] + width);
          sets_.clear(), orders_.clear();
          throw Failure{status, e};
        }
      }
      start += simulator.size;
    }
    sets_.clear(), orders_.clear();
  }

  bool reads(Size experiment, Size slot) const {
    const auto& slots = experiments_[experiment].simulator.reads;
    return std::count(slots.begin(), slots.end(), slot);
  }

  // A spline may be infinite at a bound, with little mass there. That must not draw the search.
  double log_prior(Size k, double coordinate) const {
    const Unknown& prior = space_.unknowns[k];
    const double margin = 0.01 * spread_[k];
    return prior.log_density(
        prior.spline ? std::clamp(coordinate, low_[k] + margin, high_[k] - margin) : coordinate);
  }

  double prior_slope(Size k, double coordinate) const {
    const Unknown& prior = space_.unknowns[k];
    if (!prior.spline) return (prior.mean - coordinate) / (prior.sd * prior.sd);
    const double step = 1e-4 * spread_[k];
    return (log_prior(k, coordinate + step) - log_prior(k, coordinate - step)) / (2.0 * step);
  }

  // For a model that is exact to the last digits.
  double fine_step(Size k, double coordinate) const {
    const double magnitude = std::abs(coordinate);
    const double step = 1e-6 * std::min(spread_[k], std::max(magnitude, 1e-3 * spread_[k]));
    return std::max(step, 1e-13 * magnitude);
  }

  // How far two differences in a row disagree, as a share of the first. NaN if nothing changes.
  double disagreement(const double* point, Size k, double step) {
    std::vector<double> moved(point, point + size);
    if (point[k] + 2.0 * step > high_[k]) step = -step;
    moved[k] += step;
    score(moved.data(), trial_);
    const std::vector<double> near = trial_.residuals;
    moved[k] += moved[k] - point[k];
    score(moved.data(), trial_);
    double first = 0.0, second = 0.0;
    for_each_point([&](Size e, Size i) {
      const double change = near[i] - here_.residuals[i];
      first += change * change / here_.variances[e];
      second += std::pow(trial_.residuals[i] - near[i] - change, 2) / here_.variances[e];
    });
    return std::sqrt(second / first);
  }

  // Lengthens each step about `here_` until it sees past the model's roughness, and no further,
  // since the model's curvature then spoils it. Says whether any step has changed much.
  bool choose_steps(const double* point) {
    bool changed = false;
    for (Size k = 0; k < size; ++k) {
      const double fine = fine_step(k, point[k]), before = std::max(fine, least_steps_[k]);
      double best = 0.5, chosen = before;
      for (double step = fine; step < 0.5 * spread_[k] && best > kSound; step *= 5.0) {
        const double share = disagreement(point, k, step);
        if (share < best) {
          best = share, chosen = step;
        } else if (best < 0.5) {
          break;
        }
      }
      least_steps_[k] = chosen > fine ? chosen : 0.0;
      is_rough_ |= chosen > fine;
      changed |= chosen > 3.0 * before || before > 10.0 * chosen;
    }
    return changed;
  }

  // Returns the log prior.
  double set_values(const double* point) {
    double total = 0.0;
    for (Size k = 0; k < size; ++k) {
      const Unknown& prior = space_.unknowns[k];
      values[prior.slot] = prior.value(point[k]);
      total += log_prior(k, point[k]);
    }
    return total;
  }

  double score(const double* point, Fit& fit) {
    const double log_prior = set_values(point);
    order(fit.predictions.data());
    simulate(1);
    return weigh(fit.predictions.data(), log_prior, fit);
  }

  // Sets all of the fit but its predictions.
  double weigh(const double* predictions, double log_prior, Fit& fit) const {
    double total = -2.0 * log_prior;
    for (Size e = 0, start = 0; e < Size(experiments_.size()); ++e) {
      const auto& [simulator, y, weights, least, most, derivatives] = experiments_[e];
      double squares = 0.0;
      for (Size i = 0; i < simulator.size; ++i) {
        const double residual = (predictions[start + i] - y[i]) * weights[i];
        fit.residuals[start + i] = residual;
        squares += residual * residual;
      }
      fit.variances[e] = std::min(std::max(squares / simulator.size, least), most);
      total += simulator.size * std::log(fit.variances[e]) + squares / fit.variances[e];
      start += simulator.size;
    }
    return fit.misfit = std::isnan(total) ? INFINITY : 0.5 * total;
  }

  // It stays inside the bounds.
  double difference_step(const double* point, Size k) const {
    const double step = std::max(fine_step(k, point[k]), least_steps_[k]);
    return point[k] + step > high_[k] ? -step : step;
  }

  void order_differences(const double* point, Columns rows) {
    set_values(point);
    for (Size k = 0; k < size; ++k) {
      const Unknown& prior = space_.unknowns[k];
      const double held = values[prior.slot];
      values[prior.slot] = prior.value(point[k] + difference_step(point, k));
      if (values[prior.slot] != held) order(rows[k], prior.slot);
      values[prior.slot] = held;
    }
  }

  // Where a model gives no Jacobian, forward differences from the predictions that `rows` hold.
  void differentiate(const double* point, const Fit& here, Columns rows, bool weighted) {
    set_values(point);
    const Size count = experiments_.size();
    given_.resize(count);
    for (Size e = 0; e < count; ++e) {
      if (const auto& derivatives = experiments_[e].derivatives) {
        given_[e].resize(derivatives->size);
        const int status = (*derivatives)(values.data(), given_[e].data());
        if (status) throw Failure{status, count + e};
      }
    }
    for (Size k = 0; k < size; ++k) {
      const Unknown& prior = space_.unknowns[k];
      const double held = values[prior.slot];
      const double step = difference_step(point, k);
      values[prior.slot] = prior.value(point[k] + step);
      bool finite = true;
      for (Size e = 0, start = 0; e < Size(experiments_.size()); ++e) {
        const auto& [simulator, y, weights, least, most, derivatives] = experiments_[e];
        double* const row = rows[k] + start;
        if (reads(e, prior.slot) && values[prior.slot] != held) {
          const double scale = here.scale(e) / step;
          for (Size i = 0; i < simulator.size; ++i) {
            const double change = derivatives ? given_[e][prior.slot * simulator.size + i] *
                                                    (values[prior.slot] - held)
                                              : row[i] - here.predictions[start + i];
            row[i] = change * scale * (weighted ? weights[i] : 1.0);
            finite &= std::abs(row[i]) < INFINITY;
          }
        } else {
          std::fill_n(row, simulator.size, 0.0);
        }
        start += simulator.size;
      }
      if (!finite) std::fill_n(rows[k], observations, 0.0);
      values[prior.slot] = held;
    }
  }

  const Space space_;
  const std::vector<Experiment> experiments_;
  const std::vector<double> low_, high_, spread_;
  std::vector<double> least_steps_;
  bool is_rough_ = false;
  double deepest_ = INFINITY;
  Fit here_, trial_;
  Size batch_ = 1;  // Sets in one call.
  struct Order {
    double* predictions;
    Size slot;
  };
  std::vector<Order> orders_;
  std::vector<double> sets_;
  std::vector<const double*> thetas_;
  std::vector<double*> outputs_;
  std::vector<std::vector<double>> given_;  // By the models that give their Jacobians.
};

}  // namespace

std::unique_ptr<LeastSquares> make_least_squares(Space space,
                                                 std::vector<LeastSquares::Experiment> experiments,
                                                 Size size, const double* bounds) {
  Size total = 0;
  for (const auto& each : experiments) total += each.simulator.size;
  return std::make_unique<Descent>(std::move(space), std::move(experiments), size, total, bounds);
}

}  // namespace eigencal::inference
