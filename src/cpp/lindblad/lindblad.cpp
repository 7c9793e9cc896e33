#include "lindblad/lindblad.hpp"

#include <cstring>

#include "lindblad/sequence.hpp"

namespace eigencal::lindblad {

std::unique_ptr<SequenceModel> make_sequence_model(Sequence sequence, std::vector<int> levels,
                                                   Dephasing dephasing, Positions positions,
                                                   std::optional<Signal> signal) {
  return std::make_unique<SweptSequence>(std::move(sequence), std::move(levels), dephasing,
                                         positions, signal);
}

Status segment_generator(const Transmon& device, double f12, const Segment& segment,
                         double* generator) {
  if (!is_physical(device)) return kInvalidArgument;
  Matrix matrix;
  fill_generator(Ladder(device, f12), Dissipator(device), segment, matrix);
  std::memcpy(generator, &matrix, sizeof matrix);
  return std::isfinite(one_norm(matrix)) ? kOk : kInvalidArgument;
}

}  // namespace eigencal::lindblad

using namespace eigencal;
using namespace eigencal::lindblad;

int eigencal_exponential16(const double* matrix, double* exponential) noexcept {
  Matrix aligned;
  std::memcpy(&aligned, matrix, sizeof aligned);
  Exponential result;
  if (const Status status = result.compute(aligned)) return status;
  std::memcpy(exponential, &result.root(), sizeof aligned);
  return std::isfinite(one_norm(result.root())) ? kOk : kInvalidArgument;
}

int eigencal_sequence_model(const double* t, Size n, const double* theta, double* prediction,
                            void* context) noexcept {
  // A θ that cannot be simulated leaves NaN, which rejects it without stopping the fit.
  static_cast<SequenceModel*>(context)->populations(t, n, theta, prediction);
  return kOk;
}
