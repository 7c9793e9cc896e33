// The fallback of tridiagonal.hpp, apart because Eigen is slow to compile.
#include "linalg/tridiagonal.hpp"

#include <Eigen/Eigenvalues>

namespace eigencal {

Status tridiagonal_qr(const double* diagonal, const double* coupling, Size n, Size first,
                      Size count, Columns vectors) {
  using Eigen::VectorXd;
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(VectorXd::Map(diagonal, n), VectorXd::Map(coupling, n - 1));
  if (solver.info() != Eigen::Success) return kNotConverged;
  for (Size k = 0; k < count; ++k) {
    std::copy_n(&solver.eigenvectors()(0, n - 1 - first - k), n, vectors[k]);
    std::fill(vectors[k] + n, vectors[k] + padded(n), 0.0);
  }
  return kOk;
}

}  // namespace eigencal
