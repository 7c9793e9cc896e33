// The approximation of a posterior, for Python. Its arrays are those of `Approximation` in
// batch.py.
#include "inference/approximation.hpp"

#include <cstring>

#include "bindings/common.hpp"

namespace eigencal {
namespace {

using inference::Approximation;
using inference::Feature;
using inference::Term;

template <typename Row>
std::vector<Row> as_rows(py::handle given) {
  const auto array = given.cast<Doubles>();
  require(array.ndim() == 2 && array.shape(1) * sizeof(double) == sizeof(Row),
          "An approximation's table has the wrong columns.");
  std::vector<Row> rows(array.shape(0));
  if (array.size()) std::memcpy(rows.data(), array.data(), array.nbytes());
  return rows;
}

template <typename Row>
Doubles as_table(const std::vector<Row>& rows) {
  return Doubles({rows.size(), sizeof(Row) / sizeof(double)},
                 reinterpret_cast<const double*>(rows.data()));
}

// It may come from a file, so every index is checked.
Approximation as_approximation(const inference::Posterior& posterior, const py::tuple& parts) {
  const Approximation of{listed<Size>(parts[0]),     listed(parts[1]),
                         as_rows<Feature>(parts[2]), listed(parts[3]),
                         as_rows<Term>(parts[4]),    listed(parts[5])};
  const std::size_t size = posterior.size;
  const auto is_input = [&](double k) { return k >= -1 && k < 2 * size + of.features.size(); };
  bool fits = !of.order.empty() && of.prior_shares.size() == of.order.size() && !of.weights.empty();
  for (const Size each : of.order) fits &= 0 <= each && each < posterior.size;
  for (const Feature& each : of.features)
    fits &= each.left >= 0 && is_input(each.left) && is_input(each.right);
  for (const Term& each : of.terms) fits &= is_input(each.input);
  require(fits, "The approximation does not suit this posterior.");
  return of;
}

void set_proposals(inference::Posterior& posterior, const py::sequence& approximations) {
  posterior.proposals.clear();
  for (const py::handle each : approximations) {
    Approximation of = as_approximation(posterior, each.cast<py::tuple>());
    require(of.shapes.size() == of.weights.size() * of.order.size() * inference::kKnotCount,
            "The approximation does not suit this posterior.");
    posterior.proposals.push_back(inference::make_proposal(posterior.space(), std::move(of)));
  }
}

// From the first proposal. What that does not cover is as at the current point.
py::tuple draw_proposals(inference::Posterior& posterior, std::uint64_t seed, Size count) {
  require(!posterior.proposals.empty() && count >= 0, "Expected a count, once a proposal is set.");
  Doubles points({count, posterior.size}), log_densities(count);
  without_gil([&, drawn = points.mutable_data(), found = log_densities.mutable_data()] {
    for (Size k = 0; k < count; ++k)
      std::copy_n(posterior.positions.data(), posterior.size, drawn + k * posterior.size);
    posterior.proposals[0]->draw(seed, count, drawn, found);
  });
  return py::make_tuple(points, log_densities);
}

// Trials `first` to `last`, likewise.
void score_draws(inference::Posterior& posterior, std::uint64_t seed, Size first, Size last) {
  require(!posterior.proposals.empty() && 0 < first && first <= last && last < posterior.rows,
          "Expected some of the trials, once a proposal is set.");
  without_gil([&] { posterior.score_draws(0, seed, first, last); });
}

// By the first proposal, and with its components' shares.
py::tuple weigh_proposals(inference::Posterior& posterior, const Doubles& points) {
  require(!posterior.proposals.empty() && points.ndim() == 2 && points.shape(1) == posterior.size,
          "points: expected (count, size), once a proposal is set.");
  const Size count = points.shape(0);
  Doubles log_densities(count), shares({posterior.proposals[0]->components(), count});
  without_gil([&, found = log_densities.mutable_data(), parts = shares.mutable_data()] {
    std::fill_n(found, count, 0.0);
    posterior.proposals[0]->weigh(points.data(), count, found, parts);
  });
  return py::make_tuple(log_densities, shares);
}

py::tuple fit_approximation(const inference::Posterior& posterior, const py::tuple& parts,
                            const Doubles& points, const Doubles& weights, double effective) {
  Approximation of = as_approximation(posterior, parts);
  require(points.ndim() == 2 && points.size() && points.shape(1) == posterior.size,
          "points: expected (count, size).");
  require_size(weights, of.weights.size() * points.shape(0), "weights");
  without_gil([&] {
    inference::fit_approximation(posterior.space(), points.data(), points.shape(0), weights.data(),
                                 effective, of);
  });
  const Doubles shapes({Size(of.weights.size()), Size(of.order.size()), inference::kKnotCount},
                       of.shapes.data());
  return py::make_tuple(as_table(of.features), as_table(of.terms), shapes);
}

}  // namespace

void bind_approximation(py::module_& module) {
  module.def("set_proposals", set_proposals);
  module.def("draw_proposals", draw_proposals);
  module.def("score_draws", score_draws);
  module.def("weigh_proposals", weigh_proposals);
  module.def("fit_approximation", fit_approximation);
}

}  // namespace eigencal
