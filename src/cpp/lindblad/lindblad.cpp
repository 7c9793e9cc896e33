#include "lindblad/lindblad.hpp"

#include <cstring>

#include "lindblad/amplitudes.hpp"
#include "lindblad/echo.hpp"
#include "lindblad/sequence.hpp"

namespace eigencal::lindblad {

std::unique_ptr<SequenceModel> make_sequence_model(Sequence sequence, Reading reading) {
  const std::vector<double>& shares = sequence.shares;
  const Size swept = std::max_element(shares.begin(), shares.end()) - shares.begin();
  if (!is_dark(sequence.segments[swept])) {
    return std::make_unique<SweptAmplitude>(std::move(sequence), std::move(reading));
  }
  if (shares[swept] == 1.0 &&
      std::count(shares.begin(), shares.end(), 0.0) + 1 == Size(shares.size())) {
    return std::make_unique<SweptDelay>(std::move(sequence), std::move(reading), swept);
  }
  return std::make_unique<RefocusedDelays>(std::move(sequence), std::move(reading));
}

Status segment_generator(const Transmon& device, double f12, const Segment& segment,
                         double* generator) {
  if (!is_physical(device)) return kInvalidArgument;
  Matrix matrix;
  fill_generator(Ladder(device, f12), Dissipator(device), segment, matrix);
  std::memcpy(generator, &matrix, sizeof matrix);
  return std::isfinite(one_norm(matrix)) ? kOk : kInvalidArgument;
}

void clip_populations(double* values, Size count) {
  for (Size i = 0; i < count; i += kWidth) {
    const Pack x = load_first(values + i, count - i);
    store_first(values + i, at_most(select(x > 0.0, x, Pack{}), 1.0), count - i);
  }
}

int exponential16(const double* matrix, double* exponential) noexcept {
  Matrix aligned;
  std::memcpy(&aligned, matrix, sizeof aligned);
  Exponential result;
  if (const Status status = result.compute(aligned)) return status;
  std::memcpy(exponential, &result.root(), sizeof aligned);
  return std::isfinite(one_norm(result.root())) ? kOk : kInvalidArgument;
}

int sequence_model(const double* t, Size n, const double* theta, double* prediction,
                   void* context) noexcept {
  // A θ that cannot be simulated leaves NaN, which rejects it without stopping the fit.
  static_cast<SequenceModel*>(context)->populations(t, n, theta, prediction);
  return kOk;
}

}  // namespace eigencal::lindblad
