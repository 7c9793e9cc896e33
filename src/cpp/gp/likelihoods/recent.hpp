// Remembers what was computed for the two most recently used keys.
#pragma once

#include <algorithm>
#include <vector>

#include "status.hpp"

namespace eigencal::gp {

// Two, because a sampler alternates between the current hyperparameters and a proposal.
template <typename Entry>
class RecentTwo {
 public:
  template <typename... Arguments>
  explicit RecentTwo(Size key_size, const Arguments&... arguments)
      : entries_{Entry(arguments...), Entry(arguments...)} {
    for (auto& key : keys_) key.resize(key_size);
  }

  // Makes latest() the entry for `key`, through `compute(Entry&) -> Status` if it is not known.
  template <typename Compute>
  Status select(const double* key, Compute compute) {
    if (latest_matches(key)) return kOk;
    latest_ = 1 - latest_;
    if (latest_matches(key)) return kOk;
    std::vector<double>& stored = keys_[latest_];
    known_[latest_] = false;
    const Status status = compute(entries_[latest_]);
    if (status == kOk) {
      std::copy_n(key, stored.size(), stored.begin());
      known_[latest_] = true;
    } else {
      latest_ = 1 - latest_;
    }
    return status;
  }

  Entry& latest() { return entries_[latest_]; }

 private:
  bool latest_matches(const double* key) const {
    return known_[latest_] && std::equal(keys_[latest_].begin(), keys_[latest_].end(), key);
  }

  Entry entries_[2];
  std::vector<double> keys_[2];
  bool known_[2] = {};
  int latest_ = 0;
};

}  // namespace eigencal::gp
