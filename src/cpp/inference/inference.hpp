// What the search and the samplers compute with: the posterior, the misfit, and mixtures.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "interfaces.hpp"
#include "linalg/buffer.hpp"

namespace eigencal::inference {

// A value x has the coordinate x, log x or 1/x², or the probability below it. As in priors.py.
enum Scale { kLinear, kLog, kPrecision, kTable };

// Any log density, as polynomial pieces over a stretched axis. As in spline.py.
struct Spline {
  static constexpr Size kTerms = 6;
  double low, high, centre, width;
  std::vector<double> edges, coefficients;

  double log_density(double coordinate) const;
};

// The coordinate's density is exp(−((z − mean)/sd)²/2), or the spline's, between `low` and `high`.
struct Unknown {
  Size slot;  // Its place among the values.
  Scale scale;
  double low, high, mean, sd;
  std::vector<double> levels, quantiles;  // Of a table.
  std::optional<Spline> spline = {};

  double value(double coordinate) const;
  double log_density(double coordinate) const {
    if (spline) return spline->log_density(coordinate);
    const double deviation = (coordinate - mean) / sd;
    return -0.5 * deviation * deviation;
  }
};

struct Space {
  std::vector<Unknown> unknowns;
  std::vector<double> values;  // θ and then each experiment's α, with the fixed ones filled in.
};

// One experiment's model, which writes `size` values.
struct Simulator {
  ModelFunction function;
  void* context;
  const double* t;
  Size n, size;
  std::vector<Size> reads;  // The slots that it depends on.
  BatchFunction batch;      // May be null.

  int operator()(const double* theta, double* prediction) const {
    return function(t, n, theta, prediction, context);
  }

  // Stops at a status that is not zero, and says which set `failed`.
  int each(Size count, const double* const* thetas, double* const* predictions,
           Size& failed) const {
    failed = 0;
    const int status = batch ? batch(t, count, thetas, predictions, context) : kDeclined;
    if (status != kDeclined) return status;
    for (; failed < count; ++failed) {
      if (const int own = (*this)(thetas[failed], predictions[failed])) return own;
    }
    return kOk;
  }
};

// Thrown, within the kernels, when a user's function stops the fit.
struct Failure {
  int status;
  Size experiment;  // −1 − its index, if it was the likelihood.
};

class Posterior;

// Draws from an approximation of the posterior, and weighs points by it. It serves one thread.
class Proposal {
 public:
  virtual ~Proposal() = default;

  virtual Size components() const = 0;
  // Points are (count, size). It sets only the positions that it covers.
  virtual void draw(std::uint64_t seed, Size count, double* points, double* log_densities) = 0;
  // Adds to `log_densities`. Unless null, `shares` gets each component's, (components, count).
  virtual void weigh(const double* points, Size count, double* log_densities, double* shares) = 0;
};

// The Gaussian that θ would follow given α, if every model were linear about the position `centre`.
// Each call gives two logarithms: of α's marginal density, and of the Gaussian's peak.
class Conditional {
 public:
  struct Part {
    std::vector<double> map;          // (directions, θ's size): from θ − centre to how far along.
    std::vector<double> predictions;  // (1 + directions, size): at the centre, and one unit along.
  };

  // `prior` is (θ's size + 1, θ's size): the log prior's precision, and its slope.
  Conditional(const Posterior& posterior, std::vector<double> centre, std::vector<double> prior,
              std::vector<Part> parts);

  void weigh(const double* position, double* heights);
  // Turns θ into its standard scores, and back.
  void standardise(double* position, double* heights);
  void place(double* position, double* heights);

 private:
  struct Memory {
    std::vector<double> alpha;      // And then a zero, once it is set.
    std::vector<double> quadratic;  // Of the log likelihood, as `prior`.
    double log_likelihood;
  };
  const Memory& recall(Size experiment);

  const Posterior& posterior_;
  const Size size_;
  const std::vector<double> centre_, prior_;
  const std::vector<Part> parts_;
  std::vector<Memory> memories_;
  std::vector<double> position_, values_, mean_, offset_, whitened_;
  Matrix factor_;
  bool is_valid_ = false;
};

// Proposes θ through its scores Qᵀ (r − r₀). Here r holds θ's positions over their `reaches`, and
// the whitened residuals at the current α. Q is an orthonormal basis of r's Jacobian at an origin.
class Ridge {
 public:
  using Vector = std::vector<double>;
  Ridge(Posterior& posterior, Vector anchors, Vector reaches, Vector steps);

  // Turns the standard normals in the first trial into a proposal, and returns its log Hastings
  // ratio. The origin is an anchor, or the current point for −1. A `length` of 1 draws afresh.
  double propose(Size anchor, double length);

 private:
  struct Frame {
    Vector origin, peak, residuals, basis, triangle;
  };
  double find_residuals(const double* theta, double* residuals);
  bool differentiate(Vector& theta);
  bool set_frame(const double* theta);
  bool find_scores(const double* theta, Vector& scores);
  double project();
  bool solve();
  double log_proposal(double length);
  const double* nearest_anchor(const double* theta) const;
  double log_ratio(Size anchor, double length);

  Posterior& posterior_;
  Size size_, length_;
  const Vector anchors_, reaches_, steps_;
  Vector position_, values_, prediction_, residuals_, behind_, jacobian_, square_, triangle_;
  Vector point_, target_, error_, step_;
  Frame frame_;
};

// Row 0 of each array is the current point, and the rest are trials. A trial costs only the models
// and the likelihoods whose arguments differ from the current point's. It serves one thread.
class Posterior {
 public:
  struct Experiment {
    Simulator simulator;
    Likelihood* likelihood;
    Size alpha;  // The slot at which its hyperparameters start.
  };
  // As Event in chain.py.
  enum Event {
    kNotFinite,
    kSingularEvent,
    kNotConvergedEvent,
    kFailureStatus,
    kFailedExperiment,
    kProposed,
    kEvents
  };

  // `ordered` holds pairs of slots whose values must ascend. Points are coordinates, or with
  // `unbounded` positions, which spread those over the whole line.
  Posterior(Space space, std::vector<Experiment> experiments, std::vector<Size> ordered,
            bool unbounded, Size trials);

  // Sets a row's values and log prior from its position.
  void transform(Size row);
  double log_prior(const double* position, double* values) const;
  const Space& space() const { return space_; }
  const std::vector<Experiment>& experiments() const { return experiments_; }
  // So many trials. With `only`, the other experiments count as they do at the current point.
  void evaluate(Size count, Size only = -1, Size first = 1);
  // Adds the experiments that `only` left out.
  void complete(Size row, Size only);
  void keep(Size row);
  void fail(int status, Size experiment, Size row);
  // Makes so many trials the current point with one proposal's unknowns drawn anew.
  void draw_trials(Size part, std::uint64_t seed, Size first, Size count);
  void score_draws(Size part, std::uint64_t seed, Size first, Size last) {
    draw_trials(part, seed, first, last + 1 - first);
    evaluate(last + 1 - first, -1, first);
  }
  // Finds the log density of all the proposals together at the first rows.
  void weigh_rows(Size count);

  const Size size, names, rows;
  std::vector<double> positions, values, log_densities;
  std::vector<Size> events;
  std::unique_ptr<Conditional> conditional;
  std::unique_ptr<Ridge> ridge;
  std::vector<std::unique_ptr<Proposal>> proposals;                    // Each of other unknowns.
  std::vector<double> log_proposals = std::vector<double>(rows + 32);  // Theirs, at each row.

 private:
  // Of as many points as fill a register, at most.
  void find_log_priors(const double* points, Size count, double* values, double* found) const;
  void run(Size first, Size count, Size only, Size skipped);
  bool differs(Size row, Size slot) const { return !(values[row * names + slot] == values[slot]); }

  const Space space_;
  const std::vector<Experiment> experiments_;
  const std::vector<Size> ordered_;
  const bool unbounded_;
  std::vector<double> log_priors_, log_likelihoods_;  // (rows,) and (rows, experiments)
  std::vector<std::vector<double>> predictions_;      // (rows, experiments)
  std::vector<char> is_simulated_;                    // Else the current point's prediction holds.
};

// The misfit of θ under white noise of the best size, in nats, and the descent to its minima.
class LeastSquares {
 public:
  struct Experiment {
    Simulator simulator;
    std::vector<double> y, weights;
    double least_variance, most_variance;
    std::optional<Simulator> derivatives;  // Writes a prediction's for each of θ's values.
  };

  virtual ~LeastSquares() = default;
  // Infinite where a prediction is not finite. Points are θ's coordinates, (count, size).
  virtual void misfits(const double* points, Size count, double* found) = 0;
  // Of the models' predictions, unweighted: (size, observations).
  virtual void jacobian(const double* point, double* rows) = 0;
  // Levenberg-Marquardt inside the bounds from each point, which stops once it plainly cannot get
  // below `give_up_above`. `curvatures` are Gauss-Newton's, (count, size, size). A model may round
  // otherwise `in_batches`.
  virtual void descend(double* points, Size count, double give_up_above, bool in_batches,
                       double* misfits, double* curvatures) = 0;

  Size size, observations;
  bool may_be_rough = false;   // Whether to test a model's output for rounding and noise.
  std::vector<double> values;  // At the latest point.
};

// `bounds` is (3, size): the lowest coordinates, the highest, and their spread.
std::unique_ptr<LeastSquares> make_least_squares(Space space,
                                                 std::vector<LeastSquares::Experiment> experiments,
                                                 Size size, const double* bounds);

// The logarithm of a mixture's density, up to a constant, over the entries `start` to `stop`.
// Its components are Student's t with `freedom` degrees, and a log height of −∞ ends their list.
// Heights lie `stride` apart. `nearest`, unless null, gets the component that adds most to it.
int mixture_density(const double* log_heights, Size stride, Size components,
                    const double* centres,  // (components, size)
                    const double* factors,  // (components, size, size): lower Cholesky
                    Size size, Size start, Size stop,
                    const double* points,  // (count, size)
                    Size count, Size freedom, double* log_densities, Size* nearest) noexcept;

// Gaussians, by expectation-maximisation, for points of zero mean and about unit covariance.
void fit_mixture(const double* points,  // (size, count)
                 Size size, Size count, Size components, Size steps,
                 double* centres,       // (components, size): the seeds on the way in
                 double* totals,        // (components,)
                 double* covariances);  // (components, size, size)

}  // namespace eigencal::inference
