#include "inference/diagnostics.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "wide.hpp"

namespace eigencal::inference {
namespace {

constexpr Size kMostDirectLags = 200;  // Beyond these, Fourier transforms are faster.

// Chains, each less its mean.
struct Centred {
  Centred(std::vector<double> given, Size chains)
      : values(std::move(given)), count(chains), length(values.size() / chains) {
    double total = 0.0, squares = 0.0;
    for (auto first = values.begin(); first != values.end(); first += length) {
      Pack sums{};
      for (Size i = 0; i < length; i += kWidth) sums += load_first(&first[i], length - i);
      const double mean = sum(sums) / length;
      std::for_each(first, first + length, [=](double& value) { value -= mean; });
      total += mean;
      squares += mean * mean;
    }
    between = std::max(squares - total * total / count, 0.0) / (count - 1);
    variance = autocovariance(0);
    within = variance * length / (length - 1);
  }

  double autocovariance(Size lag) const {
    Pack total{};
    for (const double* chain = values.data(); chain != values.data() + values.size();
         chain += length) {
      Size i = 0, n = length - lag;
      for (; i + kLanes <= n; i += kLanes) {
        const auto product = [&](int k) {
          return load(chain + i + k * kWidth) * load(chain + lag + i + k * kWidth);
        };
        total += (product(0) + product(1)) + (product(2) + product(3));
      }
      for (; i < n; i += kWidth) {
        total += load_first(chain + i, n - i) * load_first(chain + lag + i, n - i);
      }
    }
    return sum(total) / double(values.size());
  }

  double r_hat() const { return std::sqrt(between / within + (length - 1.0) / length); }

  // Geyer: add sums of neighbouring lags while they are positive, and force them to fall.
  double ess(const AllLags& all_lags) const {
    if (!(variance + between > 1e-25)) return NAN;
    std::vector<double> known;
    const auto correlation = [&](Size lag) {
      if (lag == kMostDirectLags && !known.size()) known = all_lags(values, count);
      const double shared = known.size() ? known[lag] : autocovariance(lag);
      return lag ? 1 - (within - shared) / (variance + between) : 1.0;
    };
    double time = -1.0, least = INFINITY;
    for (Size lag = 0;; lag += 2) {
      const double even = correlation(lag), pair = even + correlation(lag + 1);
      if (pair <= 0 || lag / 2 + 1 >= (length - 1) / 2) {
        time += std::max(even, 0.0);
        return values.size() / std::max(time, 1 / std::log10(double(values.size())));
      }
      time += 2 * (least = std::min(least, pair));
    }
  }

  std::vector<double> values;
  Size count, length;
  double between, variance, within;
};

// Ties share the mean of their ranks, so `scores` has an entry for each half of a rank.
template <typename Key>
std::vector<double> normal_scores(const std::vector<Size>& order, Key key, const double* scores) {
  std::vector<double> found(order.size());
  for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
    while (++last < order.size() && key(order[last]) == key(order[first])) continue;
    for (std::size_t k = first; k < last; ++k) found[order[k]] = scores[first + last + 1];
  }
  return found;
}

}  // namespace

Diagnostics diagnose(const double* draws, Size chains, Size length, const Size* whole_order,
                     const double* scores, double low, double high, const AllLags& all_lags) {
  // Each chain counts as its two halves, without the middle draw of an odd number.
  const Size half = length / 2, count = 2 * chains, size = count * half;
  std::vector<double> x;
  std::vector<Size> places(chains * length, -1), order, outwards(size);
  x.reserve(size), order.reserve(size);
  for (Size k = 0; k < count; ++k) {
    const Size first = k / 2 * length + k % 2 * (length - half);
    std::iota(&places[first], &places[first] + half, x.size());
    x.insert(x.end(), draws + first, draws + first + half);
  }
  for (Size k = 0; k < chains * length; ++k) {
    if (places[whole_order[k]] >= 0) order.push_back(places[whole_order[k]]);
  }
  if (Size(order.size()) != size || std::isnan(x[order.back()])) return {NAN, NAN, NAN, NAN};
  const double median = 0.5 * (x[order[size / 2]] + x[order[(size - 1) / 2]]);
  const auto distance = [&](Size k) { return std::abs(x[k] - median); };
  std::merge(order.rend() - size / 2, order.rend(), order.begin() + size / 2, order.end(),
             outwards.begin(), [&](Size a, Size b) { return distance(a) < distance(b); });
  const Centred bulk(normal_scores(order, [&](Size k) { return x[k]; }, scores), count);
  const Centred tails(normal_scores(outwards, distance, scores), count);
  const auto ess_below = [&](double end) {
    std::vector<double> below(size);
    std::transform(x.begin(), x.end(), below.begin(),
                   [=](double value) { return value <= end ? 1.0 : 0.0; });
    return Centred(std::move(below), count).ess(all_lags);
  };
  const double ess = bulk.ess(all_lags);
  return {ess, ess_below(low), ess_below(high),
          std::isnan(ess) ? NAN : std::fmax(bulk.r_hat(), tails.r_hat())};
}

}  // namespace eigencal::inference
