// An approximation of the posterior that is cheap to draw from, and its fit to weighted points.
//
// It is a mixture of autoregressive densities. In each, the positions are drawn one after another:
//
//     position = mean + exp(log_scale) · shape(a standard logistic variable)
//
// The mean and the log scale are linear in a few features of the positions drawn before, and the
// shape is piecewise linear. That follows a funnel, a bend, and a plateau that ends in a cliff.
#pragma once

#include <cstdint>
#include <vector>

#include "inference/inference.hpp"

namespace eigencal::inference {

// A point has a row of inputs: its positions, then its values, then its features.
struct Feature {
  enum Shape { kPlain, kMagnitude, kBounded, kLogarithm };
  enum Use { kMean, kScale };

  double step;         // Of the order, after which it is known.
  double left, right;  // Inputs. Without a right one (−1) it is the left, and else their product,
  double extent;       // or if this is not zero, left² / (1 + extent / right).
  double shape;        // Applied to (that − centre) / unit.
  double uses;         // A bit for each Use.
  double centre;       // A fit replaces NaN by the mean,
  double unit;         // and multiplies this by the root-mean-square distance from the centre.
  double emphasis;     // A fit multiplies a point's weight by exp(this · the feature).
};

struct Term {
  double component, step, use;
  double input;  // −1 for the constant.
  double weight;
};

// Where the logistic variable's line bends. The outermost pieces go on for ever.
constexpr double kKnots[] = {-5.5, -4.5, -3.3, -2.2, -1.1, 0.0, 1.1, 2.2, 3.3, 4.5, 5.5};
constexpr Size kKnotCount = std::size(kKnots);

struct Approximation {
  std::vector<Size> order;           // Of the unknowns that it covers.
  std::vector<double> prior_shares;  // By step: how often a flat prior is drawn from instead.
  std::vector<Feature> features;     // By ascending step.
  std::vector<double> weights;       // (components,)
  std::vector<Term> terms;           // By ascending step, and then component.
  std::vector<double> shapes;        // (components, steps, kKnotCount), ascending.
};

std::unique_ptr<Proposal> make_proposal(const Space& space, Approximation approximation);

// Completes the features, and sets the terms and the shapes. `weights` is (components, count), and
// the points are worth no more than `effective` independent ones.
void fit_approximation(const Space& space, const double* points, Size count, const double* weights,
                       double effective, Approximation& approximation);

}  // namespace eigencal::inference
