// All that an iterative eigensolver needs to know of a covariance matrix.
#pragma once

#include "linalg/buffer.hpp"

namespace eigencal::gp {

// Symmetric and positive semi-definite.
class Operator {
 public:
  virtual ~Operator() = default;

  // Becomes K at these values of the kernel.
  virtual void assemble(const double* values) = 0;

  // products[j] = K vectors[j]. Both are padded with zeros to whole registers.
  virtual void multiply(Columns vectors, Size count, Columns products) = 0;
};

}  // namespace eigencal::gp
