// Weighted least squares, to which the best of some candidates is added for as long as it pays.
#pragma once

#include <cmath>
#include <vector>

#include "status.hpp"
#include "wide.hpp"

namespace eigencal::inference {

using Column = std::vector<Wide>;  // A number for each point, padded with points of no weight.

template <typename Value>
double total(const Column& like, Value value) {
  Wide found{};
  for (Size i = 0, n = like.size(); i < n; ++i) found += value(i);
  return sum(found);
}

template <typename Value>
void assign(Column& column, Value value) {
  for (Size i = 0, n = column.size(); i < n; ++i) column[i] = value(i);
}

inline double& entry(Column& column, Size index) {
  return reinterpret_cast<double*>(column.data())[index];
}

// It remembers the products of the inputs for as long as the weights stay.
class Stepwise {
 public:
  using Terms =
      std::vector<std::pair<Size, double>>;  // Inputs with their weights. −1 is the constant.

  Stepwise(const std::vector<Column>& inputs, Size length)
      : inputs_(inputs), weights_(length), weighted_(length) {}

  template <typename Value>
  void set_weights(Value value) {
    assign(weights_, value);
    const double inverse = 1 / total(weights_, [&](Size i) { return weights_[i]; });
    assign(weights_, [&](Size i) { return inverse * weights_[i]; });
    means_.assign(inputs_.size(), NAN);
    covariances_.assign(inputs_.size() * inputs_.size(), NAN);
  }

  // A term must explain `least_gain` times `variance`, or if that is zero, times what is left.
  Terms fit(const std::vector<Size>& candidates, const Column& y, double least_gain,
            double variance, Column& fitted) {
    const Size count = candidates.size();
    const double mean = dot(weights_, y);
    std::vector<double> squares(count), overlaps(count);
    for (Size k = 0; k < count; ++k) squares[k] = variance_of(candidates[k]);
    assign(weighted_, [&](Size i) { return weights_[i] * (y[i] - mean); });
    double left = total(y, [&](Size i) { return weighted_[i] * (y[i] - mean); });
    for (Size k = 0; k < count; ++k) overlaps[k] = dot(weighted_, inputs_[candidates[k]]);
    // Cholesky's method with pivots: a row of the factor, and a score, for each chosen one.
    std::vector<Size> chosen;
    std::vector<double> factor, scores;
    while (chosen.size() < kMostTerms) {
      Size best = -1;
      double gain = 0.0;
      for (Size k = 0; k < count; ++k) {
        const bool is_new = squares[k] > 1e-6 * variance_of(candidates[k]) + 1e-10;
        if (is_new && overlaps[k] * overlaps[k] > gain * squares[k])
          gain = overlaps[k] * overlaps[k] / squares[k], best = k;
      }
      if (best < 0 || gain < least_gain * (variance ? variance : left - gain)) break;
      const double pivot = std::sqrt(squares[best]), score = overlaps[best] / pivot;
      const double* const covariances = covariances_of(candidates[best], candidates);
      for (Size k = 0; k < count; ++k) {
        double shared = covariances[candidates[k]];
        for (std::size_t j = 0; j < chosen.size(); ++j)
          shared -= factor[j * count + k] * factor[j * count + best];
        factor.push_back(shared /= pivot);
        squares[k] -= shared * shared, overlaps[k] -= shared * score;
      }
      chosen.push_back(best), scores.push_back(score), left -= gain;
    }
    Terms terms{{-1, mean}};
    for (Size j = Size(chosen.size()) - 1; j >= 0; --j) {
      for (std::size_t later = j + 1; later < chosen.size(); ++later) {
        scores[j] -= factor[j * count + chosen[later]] * scores[later];
      }
      terms.emplace_back(candidates[chosen[j]], scores[j] /= factor[j * count + chosen[j]]);
      terms[0].second -= scores[j] * means_[terms.back().first];
    }
    assign(fitted, [constant = terms[0].second](Size) { return filled<Wide>(constant); });
    for (auto term = terms.begin() + 1; term != terms.end(); ++term) {
      const Wide* const x = inputs_[term->first].data();
      assign(fitted, [&, weight = term->second](Size i) { return fitted[i] + weight * x[i]; });
    }
    return terms;
  }

 private:
  static constexpr std::size_t kMostTerms = 10;

  static double dot(const Column& a, const Column& b) {
    return total(a, [x = a.data(), y = b.data()](Size i) { return x[i] * y[i]; });
  }

  double variance_of(Size input) {
    double& variance = covariances_[input * (inputs_.size() + 1)];
    if (!std::isnan(means_[input])) return variance;
    const Column& x = inputs_[input];
    Wide first{}, second{};
    for (Size i = 0, n = x.size(); i < n; ++i) {
      const Wide part = weights_[i] * x[i];
      first += part, second += part * x[i];
    }
    means_[input] = sum(first);
    return variance = sum(second) - means_[input] * means_[input];
  }

  // By input. Only the entries of `others` are set.
  const double* covariances_of(Size input, const std::vector<Size>& others) {
    double* const row = &covariances_[input * inputs_.size()];
    bool is_weighted = false;
    for (const Size other : others) {
      if (!std::isnan(row[other])) continue;
      if (!std::exchange(is_weighted, true)) {
        assign(weighted_,
               [&](Size i) { return weights_[i] * (inputs_[input][i] - means_[input]); });
      }
      covariances_[other * inputs_.size() + input] = row[other] = dot(weighted_, inputs_[other]);
    }
    return row;
  }

  const std::vector<Column>& inputs_;
  Column weights_, weighted_;
  std::vector<double> means_, covariances_;  // NaN until they are needed.
};

}  // namespace eigencal::inference
