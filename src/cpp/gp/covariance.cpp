// The covariance matrix and its leading eigenpairs.
#include "gp/assembly.hpp"
#include "gp/gp.hpp"

namespace eigencal::gp {

Status covariance_matrix(const Kernel& kernel, const double* values, const double* t, Size n,
                         double* matrix) {
  if (!kernel.accepts(values)) return kInvalidArgument;
  assemble(kernel, values, t, n, {matrix, n});
  return kOk;
}

}  // namespace eigencal::gp
