// The inputs. On a line they are in ascending order, which the structured algorithms need.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

#include "gp/kernel.hpp"
#include "linalg/scans.hpp"

namespace eigencal::gp {

class Grid {
 public:
  explicit Grid(Points inputs) : dimensions_(inputs.dimensions) {
    const double* t = inputs.data;
    const Size n = inputs.n;
    for (Size k = 0; k < dimensions_; ++k) {
      points_.insert(points_.end(), inputs.axis(k), inputs.axis(k) + n);
    }
    if (!is_line() || are_ascending(t, n)) return;
    order_.resize(n);
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(), [t](Size i, Size j) { return t[i] < t[j]; });
    for (Size i = 0; i < n; ++i) points_[i] = t[order_[i]];
  }

  Size size() const { return Size(points_.size()) / dimensions_; }
  bool is_line() const { return dimensions_ == 1; }
  Points view() const { return {points_.data(), size(), dimensions_}; }
  const double* points() const { return points_.data(); }
  bool came_sorted() const { return order_.empty(); }

  // Where the caller has the i-th smallest point.
  Size source(Size i) const { return came_sorted() ? i : order_[i]; }

  // The step, if the grid is uniform but for rounding. Moving points by a millionth of a step
  // moves no eigenvalue by more than about the solvers' tolerance.
  std::optional<double> uniform_step() const {
    if (!is_line()) return std::nullopt;
    if (size() == 1) return 1.0;
    const double first = points_.front(), step = (points_.back() - first) / double(size() - 1);
    if (!(step > 0 && std::isfinite(step))) return std::nullopt;
    for (Size i = 1; i < size(); ++i) {
      if (std::abs(points_[i] - first - double(i) * step) > 1e-6 * step) return std::nullopt;
    }
    return step;
  }

 private:
  Size dimensions_;
  std::vector<double> points_;
  std::vector<Size> order_;
};

}  // namespace eigencal::gp
