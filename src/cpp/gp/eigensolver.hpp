// The leading eigenpairs of any kernel on any grid.
#pragma once

#include <memory>

#include "gp/buffer.hpp"
#include "gp/gp.hpp"

namespace eigencal::gp {

class Eigensolver {
 public:
  virtual ~Eigensolver() = default;

  // Largest first, and none negative. The vectors are padded with zeros to whole registers.
  virtual Status solve(const double* values, double* eigenvalues, Columns eigenvectors) = 0;
};

// `t` must outlive the result.
std::unique_ptr<Eigensolver> make_eigensolver(const Kernel& kernel, Points t, Size rank,
                                              Solver solver);

}  // namespace eigencal::gp
