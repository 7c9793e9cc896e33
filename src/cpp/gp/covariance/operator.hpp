// All that an iterative eigensolver needs to know of a covariance matrix.
#pragma once

#include "linalg/buffer.hpp"

namespace eigencal::gp {

// Symmetric and positive semi-definite.
class Operator {
 public:
  static constexpr Size kUsualBlock = 4;

  virtual ~Operator() = default;

  // Becomes K at these values of the kernel.
  virtual void assemble(const double* values) = 0;

  // products[j] = K vectors[j]. Both are padded with zeros to whole registers.
  virtual void multiply(Columns vectors, Size count, Columns products) = 0;

  // The fewest vectors that are multiplied at about full speed, and at most kUsualBlock.
  virtual Size narrowest_block() const { return kUsualBlock; }
};

}  // namespace eigencal::gp
