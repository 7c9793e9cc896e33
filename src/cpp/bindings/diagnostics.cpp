// Rank-normalised R-hat and effective sample sizes of one quantity. See diagnostics.py.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "bindings/common.hpp"
#include "simd.hpp"

namespace eigencal {
namespace {

constexpr Size kMostDirectLags = 200;  // Beyond these, Fourier transforms are faster.

// Chains, each less its mean.
struct Centred {
  Centred(std::vector<double> given, Size chains)
      : values(std::move(given)), count(chains), length(values.size() / chains) {
    double total = 0.0, squares = 0.0;
    for (auto first = values.begin(); first != values.end(); first += length) {
      const double mean = std::accumulate(first, first + length, 0.0) / length;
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
      for (Size i = 0, n = length - lag; i < n; i += kWidth) {
        total += load_first(chain + i, n - i) * load_first(chain + lag + i, n - i);
      }
    }
    return sum(total) / double(values.size());
  }

  double r_hat() const { return std::sqrt(between / within + (length - 1.0) / length); }

  // Geyer: add sums of neighbouring lags while they are positive, and force them to fall.
  double ess(const py::object& all_lags) const {
    if (!(variance + between > 1e-25)) return NAN;
    Doubles known;
    const auto correlation = [&](Size lag) {
      if (lag == kMostDirectLags && !known.size()) {
        known = all_lags(Doubles({count, length}, values.data())).cast<Doubles>();
        require_size(known, length, "autocovariance");
      }
      const double shared = known.size() ? known.data()[lag] : autocovariance(lag);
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

// The bulk ESS, that of each end, and R-hat. `sorting` puts the flattened chains in order.
py::tuple diagnose(const Doubles& chains, const py::array_t<Size, py::array::c_style>& sorting,
                   const Doubles& scores, double low, double high, const py::object& all_lags) {
  const Size size = chains.size();
  require(
      chains.ndim() == 2 && chains.shape(0) > 1 && chains.shape(1) > 3 && sorting.size() == size,
      "chains: expected (chains, draws), and their order.");
  require_size(scores, 2 * size + 1, "scores");
  const std::vector<Size> order(sorting.data(), sorting.data() + size);
  require(std::all_of(order.begin(), order.end(), [=](Size k) { return 0 <= k && k < size; }),
          "order: expected indices.");
  const double* const x = chains.data();
  if (std::isnan(x[order.back()])) return py::make_tuple(NAN, NAN, NAN, NAN);
  const double median = 0.5 * (x[order[size / 2]] + x[order[(size - 1) / 2]]);
  const auto distance = [=](Size k) { return std::abs(x[k] - median); };
  std::vector<Size> outwards(size);
  std::merge(order.rend() - size / 2, order.rend(), order.begin() + size / 2, order.end(),
             outwards.begin(), [&](Size a, Size b) { return distance(a) < distance(b); });
  const Size count = chains.shape(0);
  const Centred bulk(normal_scores(order, [=](Size k) { return x[k]; }, scores.data()), count);
  const Centred tails(normal_scores(outwards, distance, scores.data()), count);
  const auto ess_below = [&](double end) {
    std::vector<double> below(size);
    std::transform(x, x + size, below.begin(), [=](double value) { return value <= end; });
    return Centred(std::move(below), count).ess(all_lags);
  };
  const double ess = bulk.ess(all_lags);
  return py::make_tuple(ess, ess_below(low), ess_below(high),
                        std::isnan(ess) ? NAN : std::fmax(bulk.r_hat(), tails.r_hat()));
}

}  // namespace

void bind_diagnostics(py::module_& module) { module.def("diagnose", diagnose); }

}  // namespace eigencal
