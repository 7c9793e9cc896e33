// Rank-normalised R-hat and effective sample sizes of one quantity. See diagnostics.py.
#pragma once

#include <functional>
#include <vector>

#include "status.hpp"

namespace eigencal::inference {

struct Diagnostics {
  double ess, low_ess, high_ess, r_hat;
};

// Given centred chains and their number, it gives their mean autocovariance at every lag.
using AllLags = std::function<std::vector<double>(const std::vector<double>&, Size)>;

// `draws` is (chains, length), and `order` sorts all of them. `scores` are the normal scores of
// the split chains, for each half of a rank. `low` and `high` are where the tails begin.
Diagnostics diagnose(const double* draws, Size chains, Size length, const Size* order,
                     const double* scores, double low, double high, const AllLags& all_lags);

}  // namespace eigencal::inference
