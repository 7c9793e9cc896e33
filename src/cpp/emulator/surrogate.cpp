#include <algorithm>
#include <cmath>

#include "emulator/emulator.hpp"
#include "simd.hpp"

namespace eigencal::emulator {
namespace {

// Sets z, and returns its length.
double whiten(const Patch& patch, Surrogate& self) {
  const Size d = self.x.size();
  double squares = 0.0;
  for (Size j = 0; j < d; ++j) {
    double& z = self.z[j] = 0.0;
    for (Size k = 0; k < d; ++k) z += patch.whitening[j * d + k] * (self.x[k] - patch.centre[k]);
    squares += z * z;
  }
  return std::sqrt(squares);
}

}  // namespace

int predict(const double*, Size, const double* theta, double* prediction, void* context) noexcept {
  Surrogate& self = *static_cast<Surrogate*>(context);
  const Size d = self.x.size(), size = self.size;
  for (Size k = 0; k < d; ++k) {
    self.x[k] = self.logs[k] ? std::log(theta[self.slots[k]]) : theta[self.slots[k]];
  }
  const Patch& patch = *std::min_element(
      self.patches.begin(), self.patches.end(),
      [&](const Patch& a, const Patch& b) { return whiten(a, self) < whiten(b, self); });
  const double shrink = std::min(1.0, patch.radius / whiten(patch, self));
  double* term = self.terms.data();
  *term++ = 1.0;
  for (double& z : self.z) *term++ = z, z *= shrink;
  for (Size j = 0; j < d; ++j) {
    for (Size k = j; k < d; ++k) *term++ = self.z[j] * self.z[k];
  }
  const Size count = patch.points.size() / d, terms = term - self.terms.data() + count;
  for (Size i = 0; i < count; i += kWidth) {
    Pack squares{};
    for (Size k = 0; k < d; ++k) {
      const Pack gap = load_first(&patch.points[k * count + i], count - i) - self.z[k];
      squares += (patch.rates[k] * patch.rates[k]) * gap * gap;
    }
    store_first(term + i, flushed(exp(-0.5 * squares)), count - i);
  }
  std::copy_n(self.basis.begin(), size, prediction);
  for (Size c = 0; c < Size(patch.weights.size()) / terms; ++c) {
    const double amount = unpadded_dot(&patch.weights[c * terms], self.terms.data(), terms);
    const double* const row = &self.basis[(1 + c) * size];
    for (Size i = 0; i < size; ++i) prediction[i] += amount * row[i];
  }
  return kOk;
}

}  // namespace eigencal::emulator
