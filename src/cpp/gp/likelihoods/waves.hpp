// The leading-r likelihood of the exponential kernel on a uniform grid, with no eigenvector stored.
//
// The residuals are folded about the grid's centre, which halves each wave's sum, and then each
// block about its own middle. A folded value then costs one multiply-add for a register of waves.
// Horner's rule joins the blocks by rotations, which are stable at any frequency.
#pragma once

#include "gp/likelihoods/gaussian.hpp"
#include "gp/likelihoods/recent.hpp"
#include "gp/solvers/tolerances.hpp"
#include "gp/solvers/waves.hpp"

namespace eigencal::gp {

class WaveLikelihood final : public GaussianLikelihood {
 public:
  WaveLikelihood(const Kernel& kernel, Grid grid, const Observations& data, Size rank, double step)
      : GaussianLikelihood(kernel, std::move(grid), data, rank),
        step_(step),
        blocks_(((n_ + 1) / 2 + kBlock - 1) / kBlock),
        waves_(1, n_, rank),
        folded_(blocks_ * kBlock, 2 * series_),
        components_(waves_.latest().size() * kWidth, series_) {}

 private:
  static constexpr Size kBlock = WavePack::kBlock;
  // As many packs at once as leave their sums in registers.
  static constexpr int kTile = 3;

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    const Status status = waves_.select(alpha + 2, [&](Waves& waves) {
      if (waves.solve(step_, alpha[2]) != kOk) return kNotConverged;
      return is_usable(waves.eigenvalue(rank_ - 1), waves.eigenvalue(0), n_) ? kOk : kSingular;
    });
    if (status != kOk) return status;
    const Waves& waves = waves_.latest();

    for (Size s = 0; s < series_; ++s) fold(prediction, s);
    for (Size s = 0; s + 1 < series_; s += 2) project<2>(waves, s);
    if (series_ % 2) project<1>(waves, series_ - 1);

    const double noise = alpha[0] * alpha[0], scale = alpha[1] * alpha[1];
    NormalSum density;
    for (Size p = 0; p < waves.size(); ++p) {
      Pack squares{};
      for (Size s = 0; s < series_; ++s) {
        const Pack component = load(components_[s] + p * kWidth);
        squares += component * component;
      }
      const Pack variance = scale * waves[p].eigenvalue + noise;
      density.add(select(waves[p].used > 0.0, variance, broadcast(1.0)), waves[p].weight * squares,
                  double(series_));
    }
    for (Size k = 0; whitened && k < rank_; ++k) {
      const double deviation = std::sqrt(scale * waves.eigenvalue(k) + noise);
      for (Size s = 0; s < series_; ++s) {
        whitened[s * rank_ + k] = waves.amplitude(k) * components_[s][Waves::slot(k)] / deviation;
      }
    }
    return density.finish(series_ * rank_, log_value);
  }

  void fold(const double* prediction, Size series) {
    // A block right of the centre and its mirror image, with room for write_residuals to pad.
    alignas(64) double right[kBlock], left[kBlock + kWidth];
    const Size half = (n_ + 1) / 2;
    for (Size start = 0; start < half; start += kBlock) {
      const auto gather = [&](Size count) {
        write_residuals(prediction, series, n_ / 2 + start, count, right);
        write_residuals(prediction, series, half - start - count, count, left + kBlock - count);
      };
      if (start + kBlock <= half) {
        gather(kBlock);
      } else {
        std::fill_n(right, kBlock, 0.0);
        std::fill_n(left, kBlock, 0.0);
        gather(half - start);
      }
      if (start == 0 && n_ % 2) right[0] = left[kBlock - 1] *= 0.5;  // Both are the centre.
      fold_block(right + kBlock / 2, left + kBlock / 2, folded_.from(2 * series, start));
    }
  }

  // For each parity, the sums and then the differences of the pairs about the block's middle.
  static void fold_block(const double* right_middle, const double* left_middle, Columns folded) {
    for (Size i = 0; i < kBlock / 2; i += kWidth) {
      const Pack outer_right = load(right_middle + i), inner_right = load_back(right_middle - i);
      const Pack inner_left = load(left_middle + i), outer_left = load_back(left_middle - i);
      const Pack outer[] = {outer_right + outer_left, outer_right - outer_left};
      const Pack inner[] = {inner_right + inner_left, inner_right - inner_left};
      for (int parity = 0; parity < 2; ++parity) {
        store(folded[parity] + i, outer[parity] + inner[parity]);
        store(folded[parity] + kBlock / 2 + i, outer[parity] - inner[parity]);
      }
    }
  }

  // end[−1], end[−2], ...
  static Pack load_back(const double* end) {
    const Pack forwards = load(end - kWidth);
    Pack backwards{};
    for (int lane = 0; lane < kWidth; ++lane) backwards[lane] = forwards[kWidth - 1 - lane];
    return backwards;
  }

  template <int kSeries>
  void project(const Waves& waves, Size series) {
    for (int parity = 0; parity < 2; ++parity) {
      Size done = 0;
      // A lone pack waits on its own sums, so none is left over if that can be helped.
      for (Size left; (left = waves.pack_count(parity) - done) >= kTile && left != kTile + 1;
           done += kTile) {
        project_tile<kSeries, kTile>(waves, 2 * done + parity, series);
      }
      for (; done + 2 <= waves.pack_count(parity); done += 2) {
        project_tile<kSeries, 2>(waves, 2 * done + parity, series);
      }
      if (done < waves.pack_count(parity))
        project_tile<kSeries, 1>(waves, 2 * done + parity, series);
    }
  }

  // Projects kSeries series on kPacks packs of one parity, from `pack` on.
  template <int kSeries, int kPacks>
  void project_tile(const Waves& waves, Size pack, Size series) {
    const Size parity = pack % 2;
    const WavePack* tile = &waves[pack];
    SineCosine sums[kPacks][kSeries] = {};
    const auto for_each_sum = [&](auto act) {
#pragma GCC unroll 4
      for (int p = 0; p < kPacks; ++p) {
#pragma GCC unroll 2
        for (int s = 0; s < kSeries; ++s) act(sums[p][s], tile[2 * p], p, s);
      }
    };
    const Columns folded{folded_[2 * series + parity], 2 * folded_.stride};
    for (Size start = (blocks_ - 1) * kBlock;; start -= kBlock) {
#pragma GCC unroll 2
      for (Size m = 0; m < kBlock / 2; ++m) {
        for_each_sum([&](SineCosine& sum, const WavePack& wave, int, int s) {
          sum.cosine += wave.offsets[m].cosine * folded[s][start + m];
          sum.sine += wave.offsets[m].sine * folded[s][start + kBlock / 2 + m];
        });
      }
      if (start == 0) break;
      for_each_sum([](SineCosine& sum, const WavePack& wave, int, int) {
        sum = add_angles(sum, wave.jump);
      });
    }
    for_each_sum([&](SineCosine& sum, const WavePack& wave, int p, int s) {
      const SineCosine total = add_angles(sum, wave.first);
      store(components_[series + s] + (pack + 2 * p) * kWidth, parity ? total.sine : total.cosine);
    });
  }

  const double step_;
  const Size blocks_;
  RecentTwo<Waves> waves_;
  Matrix folded_;
  Matrix components_;  // Along the waves before they are normalised.
};

}  // namespace eigencal::gp
