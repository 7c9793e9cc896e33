// Fits an approximation to weighted points, by regressions that keep only the features that count.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "inference/features.hpp"
#include "inference/stepwise.hpp"

namespace eigencal::inference {
namespace {

// These were tuned on simulated and real records, for the fewest evaluations to convergence.
constexpr double kWorthATerm[] = {8.0, 6.0};  // The χ² that it must explain, for each Use.
constexpr double kInflation = 1.05, kTailInflation = 1.3,
                 kFarInflation = 2.0;  // Of a shape's pieces.
constexpr double kMostEmphasis = 2.5;  // In nats.
constexpr double kMostPoints = 1000;   // For one component of several.

// The inputs of every point. Completes the features on the way.
std::vector<Column> all_inputs(const Space& space, const double* points, Size count,
                               const Column& weights, Approximation& of) {
  const Size size = space.unknowns.size();
  std::vector<Column> inputs(2 * size + of.features.size(), Column(weights.size()));
  for (const Size k : of.order) {
    Column& positions = inputs[k];
    for (Size i = 0; i < Size(weights.size()) * kLanes; ++i) {
      entry(positions, i) = points[std::min(i, count - 1) * size + k];
    }
    assign(inputs[size + k], [&](Size i) { return rough_value(space.unknowns[k], positions[i]); });
  }
  auto column = inputs.begin() + 2 * size;
  for (Feature& feature : of.features) {
    Column& x = *column++;
    assign(x, [&](Size i) { return source_of(feature, [&](Size k) { return inputs[k][i]; }); });
    if (std::isnan(feature.centre))
      feature.centre = total(x, [&](Size i) { return weights[i] * x[i]; });
    feature.unit *= std::sqrt(total(
        x, [&](Size i) { return weights[i] * (x[i] - feature.centre) * (x[i] - feature.centre); }));
    if (!(feature.unit > 1e-300 && feature.unit < 1e300))
      feature.centre = 0.0, feature.unit = 1e300;
    assign(x, [&](Size i) { return shaped(feature, x[i]); });
  }
  return inputs;
}

// The quantiles of `x` at the knots, leaning on a Gaussian's where the points are few.
void fit_shape(Column& x, Column& weights, double effective, double* shape) {
  constexpr double kGaussian[] = {0.0, -2.29, -1.80, -1.28, -0.67, 0.0, 0.67, 1.28, 1.80, 2.29};
  constexpr Size kBins = 128, kLast = kKnotCount - 1;
  const double sd = std::sqrt(total(x, [&](Size i) { return weights[i] * x[i] * x[i]; })) + 1e-100;
  assign(x, [&](Size i) {
    return at_most(at_least(0.5 * kBins * (1.0 + x[i] / (2 * sd + abs(x[i]))), 0.0), kBins - 1.0);
  });
  double masses[kBins] = {}, levels[kKnotCount], quantiles[kKnotCount], below = 0.0;
  for (Size i = 0; i < Size(x.size()) * kLanes; ++i) masses[Size(entry(x, i))] += entry(weights, i);
  for (Size k = 1, bin = 0; k < kLast; ++k) {
    levels[k] = 1 / (1 + std::exp(-kKnots[k]));
    while (bin + 1 < kBins && below + masses[bin] < levels[k]) below += masses[bin++];
    const double place = (bin + std::min((levels[k] - below) / masses[bin], 0.99)) * 2 / kBins - 1;
    quantiles[k] = 2 * sd * place / (1 - std::abs(place));
  }
  // James and Stein's rule: of what differs from a Gaussian, drop the share that chance explains.
  double surprise = 0.0;
  for (Size k = 2; k < kLast; ++k) {
    const double ratio =
        (quantiles[k] - quantiles[k - 1]) / (sd * (kGaussian[k] - kGaussian[k - 1]));
    surprise += effective * (levels[k] - levels[k - 1]) * std::pow(std::log(ratio + 1e-3), 2);
  }
  const double chance = std::min(1.0, (kLast - 3) / surprise);
  shape[1] = 0.0;
  for (Size k = 2; k < kLast; ++k) {
    const double gap = quantiles[k] - quantiles[k - 1],
                 points = effective * (levels[k] - levels[k - 1]);
    const double gaussian = sd * (kGaussian[k] - kGaussian[k - 1]);
    const double doubt =
        (gaussian - gap) * std::max(chance, gap < gaussian ? 2 / (2 + points) : 0.0);
    const double inflation = kInflation * (k == 2 || k == kLast - 1 ? kTailInflation : 1.0);
    shape[k] = shape[k - 1] + inflation * std::max(gap + doubt, 0.01 * sd);
  }
  shape[0] = shape[1] - kFarInflation * std::max((shape[2] - shape[1]) / 1.5, 0.3 * sd);
  shape[kLast] = shape[kLast - 1] +
                 kFarInflation * std::max((shape[kLast - 1] - shape[kLast - 2]) / 1.5, 0.3 * sd);
  const double shift = quantiles[kLast / 2] - shape[kLast / 2];
  for (Size k = 0; k < kKnotCount; ++k) shape[k] += shift;
}

void fit_component(const std::vector<Column>& inputs, Column weights, double effective, Size c,
                   Approximation& of) {
  const Size steps = of.order.size(), length = weights.size();
  const Size first_feature = inputs.size() - of.features.size();
  Stepwise plain(inputs, length), rescaled(inputs, length);
  plain.set_weights([&](Size i) { return weights[i]; });
  Column mean(length), log_scale(length), inverse_scale(length), work(length);
  std::vector<Size> candidates[2];
  for (Size step = 0, known = 0; step < steps; ++step) {
    for (; known < Size(of.features.size()) && of.features[known].step < step; ++known) {
      for (const int use : {Feature::kMean, Feature::kScale}) {
        if (int(of.features[known].uses) >> use & 1)
          candidates[use].push_back(first_feature + known);
      }
    }
    const Column& y = inputs[of.order[step]];
    assign(log_scale, [](Size) { return Wide{}; });
    assign(inverse_scale, [](Size) { return filled<Wide>(1.0); });
    Stepwise::Terms terms[2];
    const auto fit = [&](Stepwise& by, Feature::Use use, const Column& target, double variance,
                         Column& fitted) {
      terms[use] = by.fit(candidates[use], target, kWorthATerm[use] / effective, variance, fitted);
    };
    fit(plain, Feature::kMean, y, 0.0, mean);
    for (int round = 0; round < 3; ++round) {
      if (round == 2) {
        rescaled.set_weights(
            [&](Size i) { return weights[i] * inverse_scale[i] * inverse_scale[i]; });
        fit(rescaled, Feature::kMean, y, 0.0, mean);
      }
      // A step of Fisher's scoring. Magnitudes are steadier than squares, and vary by about 0.65.
      assign(work, [&](Size i) { return abs(y[i] - mean[i]) * inverse_scale[i]; });
      const double unit = 1 / (total(y, [&](Size i) { return weights[i] * work[i]; }) + 1e-300);
      assign(work, [&](Size i) { return log_scale[i] + at_most(unit * work[i], 6.0); });
      fit(plain, Feature::kScale, work, 0.65, log_scale);
      const double usual = total(y, [&](Size i) { return weights[i] * log_scale[i]; });
      terms[Feature::kScale][0].second -= usual;
      if (round == 0 && terms[Feature::kScale].size() == 1) break;
      assign(log_scale, [&](Size i) { return within_reach(log_scale[i] - usual); });
      assign(inverse_scale, [&](Size i) { return quick_exp(-log_scale[i]); });
    }
    assign(work, [&](Size i) { return (y[i] - mean[i]) * inverse_scale[i]; });
    fit_shape(work, weights, effective, &of.shapes[(c * steps + step) * kKnotCount]);
    for (const int use : {Feature::kMean, Feature::kScale}) {
      for (const auto& [input, weight] : terms[use]) {
        of.terms.push_back({double(c), double(step), double(use), double(input), weight});
      }
    }
  }
}

Column normalised(const std::vector<double>& weights) {
  Column column((weights.size() + kLanes - 1) / kLanes);
  const double mass = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (std::size_t i = 0; i < weights.size(); ++i) entry(column, i) = weights[i] / mass;
  return column;
}

// Keeps every heavy point, and a fair share of the light ones with more weight (Fearnhead and
// Clifford, 2003). Returns their indices.
std::vector<Size> thin(std::vector<double>& weights) {
  double least = std::accumulate(weights.begin(), weights.end(), 0.0) / kMostPoints;
  for (int round = 0; round < 3; ++round) {
    double kept = 0.0;
    for (const double each : weights) kept += std::min(each, least);
    least = kept / kMostPoints;
  }
  std::vector<Size> indices;
  double owed = 0.5 * least;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] < least && (owed += weights[i]) < least) continue;
    if (weights[i] < least) owed -= least;
    weights[indices.size()] = std::max(weights[i], least);
    indices.push_back(i);
  }
  weights.resize(indices.size());
  return indices;
}

}  // namespace

void fit_approximation(const Space& space, const double* points, Size count, const double* weights,
                       double effective, Approximation& of) {
  const Size components = of.weights.size();
  const std::size_t size = space.unknowns.size();
  std::vector<double> own(count);
  for (Size k = 0; k < components * count; ++k) own[k % count] += weights[k];
  std::vector<Column> inputs = all_inputs(space, points, count, normalised(own), of);
  std::vector<Column> kept(inputs.size());
  Column emphasis(inputs[0].size());
  for (std::size_t k = 0; k < of.features.size(); ++k) {
    const Column& x = inputs[2 * size + k];
    if (const double power = of.features[k].emphasis)
      assign(emphasis, [&](Size i) { return emphasis[i] + power * x[i]; });
  }
  assign(emphasis, [&](Size i) { return quick_exp(at_most(emphasis[i], kMostEmphasis)); });
  of.terms.clear();
  of.shapes.resize(components * of.order.size() * kKnotCount);
  for (Size c = 0; c < components; ++c) {
    own.resize(count);
    for (Size i = 0; i < count; ++i) own[i] = weights[c * count + i] * entry(emphasis, i);
    const std::vector<Size> indices = components > 1 ? thin(own) : std::vector<Size>();
    const Column shares = normalised(own);
    for (std::size_t k = 0; k < inputs.size() && components > 1; ++k) {
      if (k >= size && k < 2 * size) continue;  // Values enter by features.
      kept[k].assign(shares.size(), Wide{});
      for (std::size_t i = 0; i < indices.size(); ++i)
        entry(kept[k], i) = entry(inputs[k], indices[i]);
    }
    const double independent = 1 / total(shares, [&](Size i) { return shares[i] * shares[i]; });
    fit_component(components > 1 ? kept : inputs, shares, std::min(independent, effective), c, of);
  }
  std::stable_sort(of.terms.begin(), of.terms.end(),
                   [](const Term& a, const Term& b) { return a.step < b.step; });
}

}  // namespace eigencal::inference
