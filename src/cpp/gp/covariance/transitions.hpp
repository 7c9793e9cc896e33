// A state-space kernel as a Markov chain along a line: state' = A state + C normals.
//
// Each term has a block of the state, whose first entry is its share of the discrepancy. A Matérn
// term is white noise smoothed once, twice or three times, and its block holds every stage. Then
// C Cᵀ is made of incomplete gamma functions, which stay exact however small the gap, where the
// usual P − A P Aᵀ cancels to nothing.
#pragma once

#include <vector>

#include "gp/kernel.hpp"
#include "linalg/buffer.hpp"

namespace eigencal::gp {

class Transitions {
 public:
  static constexpr Size kChunk = 64;  // Points at a time, which stay in cache.
  static constexpr int kWidestBlock = 3;

  explicit Transitions(const Kernel& kernel);

  // For the steps into `count` of the sorted points, from `start` on. The step into the very first
  // point is infinitely long, so it gives the stationary distribution.
  void set(const double* values, const double* t, Size start, Size count);

  int size() const { return size_; }
  Size count() const { return count_; }

  // One at each entry of the state that is a share of the discrepancy, and otherwise zero.
  double share(int row) const { return shares_[row]; }

  // A row of A or of C is zero but for band() entries from the column first(row) on.
  int band() const { return std::min(size_, kWidestBlock); }
  int first(int row) const { return firsts_[row]; }
  double carry(int row, int k, Size point) const { return carry_[index(row, k) + point]; }
  double kick(int row, int k, Size point) const { return kick_[index(row, k) + point]; }

 private:
  static Size index(int row, int k) { return (row * kWidestBlock + k) * kChunk; }
  Size index_in_block(int top, int i, int j) const { return index(top + i, top + j - first(top)); }

  template <int kStages>
  void set_matern(int top, double sigma, double rate);
  void set_damped_cosine(int top, double sigma, double rate, double frequency);

  const Kernel kernel_;
  const int size_;
  std::vector<int> firsts_;
  std::vector<double> shares_;
  Buffer gaps_, carry_, kick_;
  Size count_ = 0;
};

}  // namespace eigencal::gp
