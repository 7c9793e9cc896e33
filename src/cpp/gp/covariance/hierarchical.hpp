// The covariance matrix of an uneven line, under a kernel that only falls with distance.
//
// Such a kernel is rough only at zero, so the block that joins two halves of the line is, to
// rounding, a sum of a few dozen outer products. The halves are split again until they are small.
// The products come from Gaussian elimination, and every entry is checked against them.
#pragma once

#include <cfloat>
#include <vector>

#include "gp/covariance/assembly.hpp"
#include "gp/covariance/operator.hpp"
#include "linalg/products.hpp"

namespace eigencal::gp {

class HierarchicalCovariance final : public Operator {
 public:
  // `t` is in ascending order, and must outlive it.
  HierarchicalCovariance(const Kernel& kernel, Points t)
      : kernel_(kernel),
        t_(t),
        entries_(padded(t.n) * (padded(t.n) + kLargestLeaf) / 2),
        distances_(padded(t.n)),
        columns_(t.n, kChecked),
        weights_(kMostProducts, kChecked) {
    split({0, t.n}, entries_.data());
  }

  void assemble(const double* values) override {
    values_ = values;
    write_column({0, 1}, 0, columns_[0]);
    variance_ = columns_[0][0];
    for (const Leaf& leaf : leaves_) {
      const auto [start, count] = leaf.points;
      set_to_zero(leaf.entries, count, count);
      gp::assemble(kernel_, values, t_.slice(start, count), leaf.entries);
      flush(leaf.entries.data, count * leaf.entries.stride);
    }
    for (Block& block : blocks_) {
      trim(block);
      if (compress(block)) continue;
      block.rank = kWhole;
      for (Size j = 0; j < block.before.count; ++j) {
        write_column(block.after, block.before.start + j, block.down()[j]);
      }
    }
  }

  void multiply(Columns vectors, Size count, Columns products) override {
    set_to_zero(products, count, t_.n);
    for (Size j = 0; j < count; j += kChecked) {
      multiply_few(vectors.from(j), std::min(kChecked, count - j), products.from(j));
    }
  }

  Size narrowest_block() const override { return 2; }

 private:
  static constexpr Size kLargestLeaf = 80;  // Halves of 40 points have a rank of about 15.
  static constexpr Size kChecked = 4;       // Columns that are worked on at once.
  // Random points need up to 50. Only points that crowd round a split at every scale need more.
  static constexpr Size kMostProducts = 128;
  static constexpr Size kWhole = -1;
  // Of the variance. Any less, and the entries' own rounding would be taken for more products.
  static constexpr double kTolerance = 8 * DBL_EPSILON;

  struct Range {
    Size start, count;  // Each starts on a register.
  };

  struct Leaf {
    Range points;
    Columns entries;
  };

  // K[after, before] = Σ down[k] across[k]ᵀ. If the rank is kWhole, it is `down` itself.
  struct Block {
    Range first_half, second_half;
    double* entries;
    Range before{}, after{};  // The parts of the halves that correlate at all.
    Size rank = 0;

    // As many as fit in the room of the whole block, which then costs no more to multiply.
    Size capacity() const {
      const Size width = first_half.count, height = padded(second_half.count);
      return std::min(kMostProducts, width * height / (width + height) / 4 * 4);
    }
    Columns down() const { return {entries, padded(after.count)}; }
    Columns across() const { return {down()[capacity()], before.count}; }
  };

  // Gives each part its place in `room`, and returns the room that is left.
  double* split(Range points, double* room) {
    const auto [start, count] = points;
    if (count <= kLargestLeaf) {
      leaves_.push_back({points, {room, padded(count)}});
      return room + count * padded(count);
    }
    const Size half = padded(count / 2);
    const Range first{start, half}, second{start + half, count - half};
    blocks_.push_back({first, second, room});
    return split(second, split(first, room + half * padded(second.count)));
  }

  void flush(double* entries, Size count) const {
    const double negligible = 1e-40 * variance_;
    for (Size i = 0; i < count; i += kWidth) {
      store(entries + i, flushed(load(entries + i), negligible));
    }
  }

  // K[rows, point], and zeros up to a whole register.
  void write_column(Range rows, Size point, double* target) const {
    write_distances(t_, rows.start, rows.count, point, distances_.data());
    covariance_at_lags(kernel_, values_, distances_.data(), rows.count, target);
    for (Size i = rows.count; i % kWidth; ++i) target[i] = 0.0;
  }

  void trim(Block& block) const {
    const Size middle = block.second_half.start;
    const double least = DBL_EPSILON * variance_ / double(t_.n);
    double* const column = columns_[0];
    Size skipped = 0, height = block.second_half.count;
    write_column(block.first_half, middle, column);
    while (skipped < block.first_half.count && column[skipped + kWidth - 1] <= least) {
      skipped += kWidth;
    }
    block.before = {block.first_half.start + skipped, block.first_half.count - skipped};
    write_column(block.second_half, middle - 1, column);
    while (height > 0 && column[height - 1] <= least) --height;
    block.after = {middle, height};
  }

  // Writes what the products so far leave of `count` columns of K[rows, columns], from `first` on.
  void write_remainders(Range rows, Columns along_rows, Range columns, Columns along_columns,
                        Size rank, Size first, Size count, Columns remainders) const {
    for (Size j = 0; j < count; ++j) {
      write_column(rows, columns.start + first + j, remainders[j]);
      for (Size k = 0; k < rank; ++k) weights_[j][k] = along_columns[k][first + j];
    }
    add_combinations(along_rows, rank, remainders, count, rows.count, weights_, -1.0);
  }

  bool compress(Block& block) const {
    block.rank = 0;
    // From the split outwards, since the nearest points have the largest entries.
    for (Size end = block.before.count; end > 0; end -= kChecked) {
      const Size first = std::max<Size>(0, end - kChecked);
      write_remainders(block.after, block.down(), block.before, block.across(), block.rank, first,
                       end - first, columns_);
      for (Size j = end - 1; j >= first; --j) {
        const double miss = largest_size(columns_[j - first], block.after.count);
        if (miss > kTolerance * variance_ && !eliminate(block, j)) return false;
      }
    }
    for (; block.rank % 4; ++block.rank) {  // Products are taken in fours.
      set_to_zero(block.down().from(block.rank), 1, block.after.count);
      set_to_zero(block.across().from(block.rank), 1, block.before.count);
    }
    return true;
  }

  // Adds products, through column j and then wherever the last one was largest, while they matter.
  bool eliminate(Block& block, Size j) const {
    const Columns down = block.down(), across = block.across();
    const Size height = block.after.count, width = block.before.count;
    for (Size& rank = block.rank; rank < block.capacity(); ++rank) {
      write_remainders(block.after, down, block.before, across, rank, j, 1, down.from(rank));
      const Size i = place_of_largest(down[rank], height);
      const double pivot = down[rank][i];
      if (!(std::abs(pivot) > kTolerance * variance_)) return true;
      write_remainders(block.before, across, block.after, down, rank, i, 1, across.from(rank));
      flush(down[rank], height);
      flush(across[rank], width);
      for (Size row = 0; row < height; ++row) down[rank][row] /= pivot;
      double* const row = across[rank];
      row[j] = 0.0;
      row[std::exchange(j, place_of_largest(row, width))] = pivot;
    }
    return false;
  }

  static double largest_size(const double* vector, Size count) {
    Pack sizes{};
    for (Size i = 0; i < count; i += kWidth) sizes = at_least(abs(load(vector + i)), sizes);
    double largest = 0.0;
    for (int lane = 0; lane < kWidth; ++lane) largest = std::max<double>(largest, sizes[lane]);
    return largest;
  }

  static Size place_of_largest(const double* vector, Size count) {
    const double largest = largest_size(vector, count);
    Size place = 0;
    while (place + 1 < count && std::abs(vector[place]) < largest) ++place;
    return place;
  }

  void multiply_few(Columns vectors, Size count, Columns products) const {
    for (const Leaf& leaf : leaves_) {
      const auto [start, size] = leaf.points;
      add_combinations(leaf.entries, size, products.from(0, start), count, size,
                       vectors.from(0, start), 1.0);
    }
    for (const Block& block : blocks_) {
      const auto [left, width] = block.before;
      const auto [top, height] = block.after;
      const Columns down = block.down(), across = block.across();
      if (block.rank == kWhole) {
        add_combinations(down, width, products.from(0, top), count, height, vectors.from(0, left),
                         1.0);
        dot_products(down, width, vectors.from(0, top), count, height, columns_);
        for (Size j = 0; j < count; ++j) {
          for (Size i = 0; i < width; ++i) products[j][left + i] += columns_[j][i];
        }
        continue;
      }
      dot_products(across, block.rank, vectors.from(0, left), count, width, weights_);
      add_combinations(down, block.rank, products.from(0, top), count, height, weights_, 1.0);
      dot_products(down, block.rank, vectors.from(0, top), count, height, weights_);
      add_combinations(across, block.rank, products.from(0, left), count, width, weights_, 1.0);
    }
  }

  const Kernel kernel_;
  const Points t_;
  std::vector<Leaf> leaves_;
  std::vector<Block> blocks_;
  Buffer entries_, distances_;
  Matrix columns_, weights_;
  const double* values_ = nullptr;  // During assemble().
  double variance_ = 0.0;
};

}  // namespace eigencal::gp
