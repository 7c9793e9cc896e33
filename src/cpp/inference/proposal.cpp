// Draws from an approximation, and its density. Each vector lane holds one point.
#include <algorithm>
#include <cmath>

#include "inference/features.hpp"

namespace eigencal::inference {
namespace {

// A share of the draws is wider in every position, to reach what the fit has not seen.
constexpr double kWideShare = 0.1, kWidening = 1.5;

// SplitMix64 (Steele, Lea and Flood, 2014), whose seeds need no warming up.
std::uint64_t next_bits(std::uint64_t& state) {
  std::uint64_t z = state += 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

struct Uniforms {
  Wide fine, coarse;  // Of 40 bits and of 24, strictly between 0 and 1.

  explicit Uniforms(std::uint64_t& state) {
    for (int k = 0; k < kParts; ++k) {
      Bits bits{};
      for (int lane = 0; lane < kWidth; ++lane) bits[lane] = next_bits(state);
      const Bits one = Bits(broadcast(1.0));
      fine.parts[k] = Pack(one | ((bits >> 24) << 12)) - (1.0 - 0x1p-41);
      coarse.parts[k] = Pack(one | ((bits << 40) >> 12)) - (1.0 - 0x1p-25);
    }
  }
};

// Straight lines through some points.
class Polyline {
 public:
  Polyline(const double* x, const double* y) {
    for (Size k = 0; k + 1 < kKnotCount; ++k) {
      knots_[k] = x[k];
      slopes_[k] = (y[k + 1] - y[k]) / (x[k + 1] - x[k]);
      offsets_[k] = y[k] - slopes_[k] * x[k];
    }
  }

  [[gnu::always_inline]] Wide at(const Wide& x, Wide& slope) const {
    Wide offset = filled<Wide>(offsets_[0]);
    slope = filled<Wide>(slopes_[0]);
    for (Size k = 1; k + 1 < kKnotCount; ++k) {
      const auto beyond = x > knots_[k];
      offset = select(beyond, broadcast(offsets_[k]), offset);
      slope = select(beyond, broadcast(slopes_[k]), slope);
    }
    return offset + slope * x;
  }

 private:
  double knots_[kKnotCount], slopes_[kKnotCount], offsets_[kKnotCount];
};

class Autoregressive final : public Proposal {
 public:
  Autoregressive(const Space& space, Approximation approximation)
      : space_(space),
        of_(std::move(approximation)),
        size_(space.unknowns.size()),
        steps_(of_.order.size()),
        inputs_(2 * size_ + of_.features.size()),
        components_(of_.weights.size()),
        is_used_(inputs_.size()) {
    const auto use = [&](double input) {
      if (input >= 0) is_used_[Size(input)] = true;
    };
    for (const Term& each : of_.terms) use(each.input);
    for (Size k = Size(of_.features.size()) - 1; k >= 0; --k) {
      if (is_used_[2 * size_ + k]) use(of_.features[k].left), use(of_.features[k].right);
    }
    for (std::size_t first = 0; first < of_.shapes.size(); first += kKnotCount) {
      forward_.emplace_back(kKnots, &of_.shapes[first]);
      backward_.emplace_back(&of_.shapes[first], kKnots);
    }
  }

  Size components() const override { return components_.size(); }

  void draw(std::uint64_t seed, Size count, double* points, double* log_densities) override {
    for (Size first = 0; first < count; first += kLanes) {
      const Wide found = pass(&seed);
      for (Size lane = 0; lane < std::min<Size>(kLanes, count - first); ++lane) {
        for (const Size k : of_.order) points[(first + lane) * size_ + k] = inputs_[k][lane];
        log_densities[first + lane] = found[lane];
      }
    }
  }

  void weigh(const double* points, Size count, double* log_densities, double* shares) override {
    for (Size first = 0; first < count; first += kLanes) {
      const double* rows[kLanes];
      for (Size k = 0; k < kLanes; ++k) rows[k] = points + std::min(first + k, count - 1) * size_;
      for (const Size k : of_.order) inputs_[k] = gather<Wide>(rows, k);
      const Wide found = pass(nullptr);
      for (Size lane = 0; lane < std::min<Size>(kLanes, count - first); ++lane) {
        log_densities[first + lane] += found[lane];
        for (std::size_t c = 0; shares && c < components_.size(); ++c) {
          shares[c * count + first + lane] = components_[c].core[lane];
        }
      }
    }
  }

 private:
  struct Component {
    Wide mean, inverse_scale;  // Of the latest position.
    Wide core, wide;           // The density so far, over that of the whole mixture.
  };

  // Returns the log density of the positions in the inputs. Given a seed, it first draws them.
  Wide pass(std::uint64_t* seed) {
    const Size count = components_.size();
    Wide choice{}, breadth{}, log_density{}, density = filled<Wide>(1.0);
    if (seed) {
      const Uniforms uniforms(*seed);
      choice = uniforms.fine;
      breadth = select(uniforms.coarse < kWideShare, broadcast(kWidening), broadcast(1.0));
    }
    for (Size c = 0; c < count; ++c) {
      components_[c].core = filled<Wide>(of_.weights[c] * (1 - kWideShare));
      components_[c].wide = filled<Wide>(of_.weights[c] * kWideShare);
    }
    auto term = of_.terms.cbegin();
    auto feature = of_.features.cbegin();
    for (Size step = 0; step < steps_; ++step) {
      for (Size c = 0; c < count; ++c) {
        Wide sums[2] = {};
        for (; term != of_.terms.end() && term->step == step && term->component == c; ++term) {
          Wide& sum = sums[term->use != Feature::kMean];
          sum = term->input < 0 ? sum + term->weight
                                : sum + term->weight * inputs_[Size(term->input)];
        }
        components_[c].mean = sums[Feature::kMean];
        components_[c].inverse_scale = quick_exp(-within_reach(sums[Feature::kScale]));
      }
      const Size index = of_.order[step];
      if (seed) inputs_[index] = drawn(step, Uniforms(*seed), choice, breadth);
      density *= include(step, inputs_[index]);
      if (step + 1 == steps_ || any(density < 1e-100) || any(density > 1e100)) {
        log_density += log(density);
        density = filled<Wide>(1.0);
      }
      if (is_used_[size_ + index])
        inputs_[size_ + index] = rough_value(space_.unknowns[index], inputs_[index]);
      for (; feature != of_.features.end() && feature->step == step; ++feature) {
        const Size place = 2 * size_ + (feature - of_.features.begin());
        if (!is_used_[place]) continue;
        inputs_[place] = shaped(*feature, source_of(*feature, [&](Size k) { return inputs_[k]; }));
      }
    }
    for (Component& each : components_) each.core += each.wide;
    return log_density;
  }

  Wide drawn(Size step, const Uniforms& uniforms, const Wide& choice, const Wide& breadth) const {
    const Wide standard = log(uniforms.fine / (1.0 - uniforms.fine));
    Wide position{}, slope;
    double below = 0.0;
    for (std::size_t c = 0; c < components_.size(); below += of_.weights[c++]) {
      const Wide offset = forward_[c * steps_ + step].at(breadth * standard, slope);
      position = select(choice > below, components_[c].mean + offset / components_[c].inverse_scale,
                        position);
    }
    return select(uniforms.coarse < of_.prior_shares[step], standard, position);
  }

  // Returns the density of this position given those before it.
  Wide include(Size step, const Wide& position) {
    const double share = of_.prior_shares[step];
    Wide flat{};
    if (share > 0) {
      const Wide odds = kRoughExp(-abs(position));
      flat = share * odds / ((1.0 + odds) * (1.0 + odds));
    }
    Wide total = filled<Wide>(1e-200), slope;
    for (std::size_t c = 0; c < components_.size(); ++c) {
      Component& each = components_[c];
      const Wide standard =
          backward_[c * steps_ + step].at((position - each.mean) * each.inverse_scale, slope);
      static_assert(kWidening == 3.0 / 2.0);
      const Wide root = quick_exp(at_most(abs(standard), 150.0) * (-1.0 / 3));
      const Wide square = root * root, cube = square * root;
      const Wide height = (1 - share) * slope * each.inverse_scale;
      each.core *= height * cube / ((1.0 + cube) * (1.0 + cube)) + flat;
      each.wide *= height * square / (kWidening * (1.0 + square) * (1.0 + square)) + flat;
      total += each.core + each.wide;
    }
    const Wide inverse = 1.0 / total;
    for (Component& each : components_) {
      each.core = at_least(each.core * inverse, 1e-100);
      each.wide = at_least(each.wide * inverse, 1e-100);
    }
    return total;
  }

  const Space& space_;
  const Approximation of_;
  const Size size_, steps_;
  std::vector<Polyline> forward_, backward_;  // Of each shape.
  std::vector<Wide> inputs_;
  std::vector<Component> components_;
  std::vector<char> is_used_;  // Of each input.
};

}  // namespace

std::unique_ptr<Proposal> make_proposal(const Space& space, Approximation approximation) {
  return std::make_unique<Autoregressive>(space, std::move(approximation));
}

}  // namespace eigencal::inference
