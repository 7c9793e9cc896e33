// The leading eigenpairs of any kernel on any grid.
#pragma once

#include <memory>

#include "gp/covariance/operator.hpp"
#include "gp/gp.hpp"
#include "gp/grid.hpp"

namespace eigencal::gp {

class Eigensolver {
 public:
  virtual ~Eigensolver() = default;

  // Largest first. The vectors are padded with zeros to whole registers. Those past the numerical
  // rank mean nothing, and may be left unset.
  virtual Status solve(const double* values, double* eigenvalues, Columns eigenvectors) = 0;
};

// The step of the grid, if the eigenpairs are to come from their closed form instead.
std::optional<double> closed_form_step(const Kernel& kernel, const Grid& grid,
                                       const Truncation& truncation);

// `grid` must outlive what these return.
std::unique_ptr<Eigensolver> make_eigensolver(const Kernel& kernel, const Grid& grid,
                                              const Truncation& truncation);
std::unique_ptr<Operator> make_operator(const Kernel& kernel, const Grid& grid);

}  // namespace eigencal::gp
