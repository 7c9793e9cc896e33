// Workspaces that start on a cache line, so that no register load straddles two.
#pragma once

#include <algorithm>
#include <memory>
#include <new>

#include "simd.hpp"
#include "status.hpp"

namespace eigencal {

// Starts unset, so pages that are never used cost nothing.
class Buffer {
 public:
  explicit Buffer(Size size = 0)
      : values_(static_cast<double*>(::operator new(sizeof(double) * size, kCacheLine))) {}
  Buffer(Size size, double fill) : Buffer(size) { std::fill_n(data(), size, fill); }

  double* data() const { return values_.get(); }
  double& operator[](Size index) const { return data()[index]; }

 private:
  static constexpr std::align_val_t kCacheLine{64};
  struct Release {
    void operator()(double* values) const { ::operator delete(values, kCacheLine); }
  };
  std::unique_ptr<double, Release> values_;
};

// A view of vectors that lie `stride` apart.
struct Columns {
  double* data;
  Size stride;

  double* operator[](Size column) const { return data + column * stride; }
  Columns from(Size column, Size row = 0) const { return {(*this)[column] + row, stride}; }
};

// Owns columns that are each padded to whole registers.
class Matrix : public Columns {
 public:
  Matrix(Size rows, Size columns) : Columns{nullptr, padded(rows)}, buffer_(stride * columns) {
    data = buffer_.data();
  }

 private:
  Buffer buffer_;
};

}  // namespace eigencal
