// The C functions that the jitted sampler calls. sampling/calls.py has the other side of each.
#include "bindings/common.hpp"
#include "inference/inference.hpp"

namespace eigencal {
namespace sampler_calls {

using inference::mixture_density;
using inference::Posterior;

double* position(Posterior* of, Size row) { return &of->positions[row * of->size]; }

int transform(Posterior* of, Size row) noexcept {
  of->transform(row);
  return kOk;
}

int evaluate(Posterior* of, Size count, Size only) noexcept {
  of->evaluate(count, only);
  return kOk;
}

int complete(Posterior* of, Size row, Size only) noexcept {
  of->complete(row, only);
  return kOk;
}

int keep(Posterior* of, Size row) noexcept {
  of->keep(row);
  return kOk;
}

int weigh_alpha(Posterior* of, Size row, double* heights) noexcept {
  of->conditional->weigh(position(of, row), heights);
  return kOk;
}

int standardise(Posterior* of, Size row, double* heights) noexcept {
  of->conditional->standardise(position(of, row), heights);
  return kOk;
}

int place(Posterior* of, Size row, double* heights) noexcept {
  of->conditional->place(position(of, row), heights);
  return kOk;
}

int follow_ridge(Posterior* of, Size anchor, double length, double* log_ratio) noexcept {
  *log_ratio = of->ridge->propose(anchor, length);
  return kOk;
}

int draw_trials(Posterior* of, Size part, Size seed) noexcept {
  of->draw_trials(part, seed, 1, kMostSets);
  return kOk;
}

int score_draws(Posterior* of, Size part, Size seed, Size first, Size last) noexcept {
  of->score_draws(part, seed, first, last);
  return kOk;
}

int weigh_proposals(Posterior* of, Size rows) noexcept {
  of->weigh_rows(rows);
  return kOk;
}

}  // namespace sampler_calls

void bind_sampler_calls(py::module_& module) {
  py::dict calls;
#define EIGENCAL_CALL(name) calls[#name] = address_of(sampler_calls::name)
  EIGENCAL_CALL(transform);
  EIGENCAL_CALL(evaluate);
  EIGENCAL_CALL(complete);
  EIGENCAL_CALL(keep);
  EIGENCAL_CALL(weigh_alpha);
  EIGENCAL_CALL(standardise);
  EIGENCAL_CALL(place);
  EIGENCAL_CALL(follow_ridge);
  EIGENCAL_CALL(draw_trials);
  EIGENCAL_CALL(score_draws);
  EIGENCAL_CALL(weigh_proposals);
  EIGENCAL_CALL(mixture_density);
#undef EIGENCAL_CALL
  module.attr("SAMPLER_CALLS") = calls;
}

}  // namespace eigencal
