// A stand-in for a slow simulator, and the likelihood that allows for its error.
#pragma once

#include <memory>
#include <vector>

#include "interfaces.hpp"

namespace eigencal::emulator {

// A Gaussian-process mean about one mode. Its terms are 1, each z, each product of two z, and a
// Gaussian at each point, for z = whitening · (x − centre). Past `radius` only the first two go on.
struct Patch {
  std::vector<double> centre, whitening;  // (d,) and (d, d)
  double radius;
  std::vector<double> rates;    // (d,): the Gaussians' inverse lengths.
  std::vector<double> points;   // (d, count): their centres, in z.
  std::vector<double> weights;  // (components, terms)
};

// The context of the ModelFunction `predict`. It serves one thread.
struct Surrogate {
  std::vector<Size> slots, logs;  // Where each x is in θ, and whether it is θ's logarithm.
  std::vector<Patch> patches;     // The nearest one answers.
  std::vector<double> basis;      // (1 + components, size): the level, and what the patches weigh.
  Size size;
  std::vector<double> x, z, terms;  // Workspaces.
};

int predict(const double* t, Size n, const double* theta, double* prediction,
            void* context) noexcept;

// A Gaussian `base`, with the covariance EᵀE added for the rows E of `errors`, (count, size).
// `reference` is any typical prediction. The base must outlive it.
std::unique_ptr<Likelihood> widened(Likelihood& base, const double* reference, const double* errors,
                                    Size count);

}  // namespace eigencal::emulator
