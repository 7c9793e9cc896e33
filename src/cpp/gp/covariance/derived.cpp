#include "gp/covariance/derived.hpp"

#include <cfloat>

#include "gp/covariance/assembly.hpp"

namespace eigencal::gp {
namespace {

// target[i][j] += the built-in terms, with each axis's differences times its rate, if it has one.
void add_block(const Kernel& kernel, const double* values, const double* rates, Points left,
               Points right, Columns target) {
  constexpr Size kRun = 256;
  alignas(64) double distances[kRun], entries[kRun];
  for (Size i = 0; i < left.n; ++i) {
    for (Size start = 0; start < right.n; start += kRun) {
      const Size count = std::min(kRun, right.n - start);
      for (Size j = 0; j < count; j += kWidth) {
        Pack squares{}, gap{};
        for (Size k = 0; k < left.dimensions; ++k) {
          const double origin = left.axis(k)[i];
          gap = load_first(right.axis(k) + start + j, count - j, origin) - origin;
          if (rates) gap = gap * rates[k];
          squares += gap * gap;
        }
        store(distances + j, left.dimensions == 1 ? abs(gap) : sqrt(squares));
      }
      covariance_at_lags(kernel, values, distances, count, entries);
      for (Size j = 0; j < count; ++j) target[i][start + j] += entries[j];
    }
  }
}

class AxisLengths final : public CovarianceFunction {
 public:
  AxisLengths(Family family, Size dimensions) : rates_(dimensions) { unit_.add(family); }

  Size dimensions() const override { return Size(rates_.size()); }
  Size value_count() const override { return unit_.value_count() + dimensions() - 1; }

  bool accepts(const double* values) const override {
    const double own[] = {values[0], *std::min_element(values + 1, values + 1 + dimensions()),
                          values[value_count() - 1]};
    return unit_.accepts(own);
  }

  void add(const double* values, Points left, Points right, double* target,
           Size stride) const override {
    for (Size k = 0; k < dimensions(); ++k) rates_[k] = std::min(1 / values[1 + k], DBL_MAX);
    const double own[] = {values[0], 1.0, values[value_count() - 1]};
    add_block(unit_, own, rates_.data(), left, right, {target, stride});
  }

 private:
  Kernel unit_;
  mutable std::vector<double> rates_;
};

// The covariances of δ'(s) with δ(s + lag) and with δ'(s + lag): −κ' and −κ''.
struct SlopeCovariances {
  double with_value = 0.0, with_slope = 0.0;
};

SlopeCovariances slope_covariances(const Kernel& kernel, const double* values, double lag) {
  SlopeCovariances total;
  for (const Term& term : kernel.terms) {
    const double* own = values + term.offset;
    const bool once = term.family == Family::kMatern32, twice = term.family == Family::kMatern52;
    const double rate = std::sqrt(once ? 3.0 : twice ? 5.0 : 1.0) / own[1];
    const double x = std::min(std::abs(lag) * rate, 1e3);
    const double scale =
        own[0] * rate * own[0] * rate * std::exp(once || twice ? -x : -0.5 * x * x);
    total.with_value += scale * lag * (twice ? (1 + x) / 3 : 1.0);
    total.with_slope += scale * (once ? 1 - x : twice ? (1 + x - x * x) / 3 : 1 - x * x);
  }
  return total;
}

// κ(t, t') − c(t)ᵀ G⁻¹ c(t'), where G is the covariance of the zeros and c is theirs with δ(t).
class Conditioned final : public CovarianceFunction {
 public:
  Conditioned(Kernel kernel, const Zeros& zeros)
      : kernel_(std::move(kernel)),
        places_(zeros.places.n),
        dimensions_(zeros.places.dimensions),
        sums_(zeros.sums),
        exact_sums_(zeros.exact_sums),
        neighbours_(zeros.neighbours),
        count_(sums_ + Size(zeros.flat_places.size())),
        coordinates_(zeros.places.data, zeros.places.data + places_ * dimensions_),
        weights_(zeros.weights, zeros.weights + sums_ * places_),
        flat_places_(zeros.flat_places),
        root_(count_ * count_) {}

  Size dimensions() const override { return dimensions_; }
  Size value_count() const override { return kernel_.value_count(); }
  bool accepts(const double* values) const override { return kernel_.accepts(values); }

  void add(const double* values, Points left, Points right, double* target,
           Size stride) const override {
    factorise(values);
    write_whitened(values, left, left_);
    const bool same = left.data == right.data && left.n == right.n;
    if (!same) write_whitened(values, right, right_);
    add_unconditioned(values, left, right, {target, stride});
    for (Size i = 0; i < left.n; ++i) {
      for (Size c = 0; c < count_; ++c) {
        add_multiple(-left_[c * left.n + i], &(same ? left_ : right_)[c * right.n], right.n,
                     target + i * stride);
      }
    }
  }

 private:
  // Of a zero's variance: some fifty roundings, so that zeros which repeat each other are harmless.
  static constexpr double kSlack = 1e-14;
  static constexpr Size kPlacesAtOnce = 64;

  static void add_multiple(double factor, const double* source, Size count, double* target) {
    for (Size j = 0; j < count; ++j) target[j] += factor * source[j];
  }

  Points places() const { return {coordinates_.data(), places_, dimensions_}; }

  void add_unconditioned(const double* values, Points left, Points right, Columns target) const {
    add_block(kernel_, values, nullptr, left, right, target);
    add_custom_terms(kernel_, values, left, right, target);
  }

  // c at each point, (count, t.n). Returns the largest covariance that went into the sums.
  double write_cross(const double* values, Points t, std::vector<double>& cross) const {
    cross.assign(count_ * t.n, 0.0);
    double largest = 0.0;
    for (Size start = 0; start < places_; start += kPlacesAtOnce) {
      const Size rows = std::min(kPlacesAtOnce, places_ - start);
      block_.assign(rows * t.n, 0.0);
      add_unconditioned(values, places().slice(start, rows), t, {block_.data(), t.n});
      for (Size i = 0; i < rows; ++i) {
        if (t.data == coordinates_.data()) largest = std::max(largest, block_[i * t.n + start + i]);
        for (Size c = 0; c < sums_; ++c) {
          add_multiple(weights_[c * places_ + start + i], &block_[i * t.n], t.n, &cross[c * t.n]);
        }
      }
    }
    for (Size c = sums_; c < count_; ++c) {
      for (Size j = 0; j < t.n; ++j) {
        const double lag = t.data[j] - flat_places_[c - sums_];
        cross[c * t.n + j] = slope_covariances(kernel_, values, lag).with_value;
      }
    }
    return largest;
  }

  double white_variance(const double* values) const {
    const Size size = neighbours_ + 1;
    const Points cluster = places().slice(places_ - size, size);
    block_.assign(size * size, 0.0);
    const Columns rest{block_.data(), size};
    add_unconditioned(values, cluster, cluster, rest);
    const double negligible = 1e-10 * rest[0][0];
    for (Size j = 0; j < neighbours_; ++j) {
      if (!(rest[j][j] > negligible)) continue;
      for (Size i = j + 1; i < size; ++i) {
        add_multiple(-rest[i][j] / rest[j][j], rest[j], size, rest[i]);
      }
    }
    return std::max(rest[neighbours_][neighbours_], 0.0);
  }

  // G's Cholesky factor, with the reciprocals of its diagonal. A zero there drops that condition.
  void factorise(const double* values) const {
    const double variance = write_cross(values, places(), left_);
    const double white = exact_sums_ < sums_ ? white_variance(values) : 0.0;
    for (Size j = 0; j < count_; ++j) {
      for (Size i = j; i < count_; ++i) {
        double entry = 0.0, weight = 0.0;
        if (j < sums_) {
          for (Size p = 0; p < places_; ++p) {
            entry += weights_[j * places_ + p] * left_[i * places_ + p];
            weight += std::abs(weights_[j * places_ + p]);
          }
        } else {
          const double lag = flat_places_[i - sums_] - flat_places_[j - sums_];
          entry = slope_covariances(kernel_, values, lag).with_slope;
        }
        if (i == j && j >= exact_sums_ && j < sums_) entry += white;  // The rows have unit length.
        const double slack = kSlack * (j < sums_ ? variance * weight * weight : entry);
        for (Size k = 0; k < j; ++k) entry -= root_[i * count_ + k] * root_[j * count_ + k];
        if (i > j) {
          root_[i * count_ + j] = entry * root_[j * count_ + j];
        } else {
          root_[j * count_ + j] = entry > -0.5 * slack ? 1 / std::sqrt(entry + slack) : 0.0;
        }
      }
    }
  }

  void write_whitened(const double* values, Points t, std::vector<double>& rows) const {
    write_cross(values, t, rows);
    for (Size c = 0; c < count_; ++c) {
      double* row = &rows[c * t.n];
      for (Size k = 0; k < c; ++k) add_multiple(-root_[c * count_ + k], &rows[k * t.n], t.n, row);
      for (Size j = 0; j < t.n; ++j) row[j] *= root_[c * count_ + c];
    }
  }

  const Kernel kernel_;
  const Size places_, dimensions_, sums_, exact_sums_, neighbours_, count_;
  const std::vector<double> coordinates_, weights_, flat_places_;
  mutable std::vector<double> root_, block_, left_, right_;  // They grow at the first call only.
};

}  // namespace

std::shared_ptr<const CovarianceFunction> with_axis_lengths(Family family, Size dimensions) {
  return std::make_shared<AxisLengths>(family, dimensions);
}

bool may_have_slope(const Kernel& kernel) {
  return kernel.is_stationary() && !kernel.has(Family::kExponential) &&
         !kernel.has(Family::kDampedCosine);
}

std::shared_ptr<const CovarianceFunction> conditioned(Kernel kernel, const Zeros& zeros) {
  return std::make_shared<Conditioned>(std::move(kernel), zeros);
}

}  // namespace eigencal::gp
