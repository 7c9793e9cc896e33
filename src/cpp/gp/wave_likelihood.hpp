// The leading-r likelihood of the exponential kernel on a uniform grid, with no eigenvector stored.
//
// The residuals are folded about the grid's centre, which halves each wave's sum, and then each
// block about its own middle. A folded value then costs one multiply-add for a register of waves.
// Horner's rule joins the blocks by rotations, which are stable at any frequency.
#pragma once

#include "gp/gaussian.hpp"
#include "gp/recent.hpp"
#include "gp/waves.hpp"

namespace eigencal::gp {

class WaveLikelihood final : public GaussianLikelihood {
 public:
  WaveLikelihood(const Kernel& kernel, Grid grid, const Observations& data, Size rank, double step)
      : GaussianLikelihood(kernel, std::move(grid), data, rank),
        step_(step),
        blocks_(((n_ + 1) / 2 + kBlock - 1) / kBlock),
        waves_(1, n_, rank),
        residuals_(simd::padded(n_)),
        halves_(2 * blocks_ * kBlock, 0.0),
        folded_(blocks_ * kBlock, 2 * series_),
        components_(waves_.latest().size() * simd::kWidth, series_) {}

 private:
  static constexpr Size kBlock = WavePack::kBlock;
  // As many packs at once as leave their sums in registers.
  static constexpr int kTile = simd::kWidth == 8 ? 4 : 2;

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    using namespace simd;
    const Status status =
        waves_.select(alpha + 2, [&](Waves& waves) { return waves.solve(step_, alpha[2]); });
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
      density.add(waves[p].used > 0.0 ? variance : broadcast(1.0), squares, double(series_));
    }
    for (Size k = 0; whitened && k < rank_; ++k) {
      const double deviation = std::sqrt(scale * waves.eigenvalue(k) + noise);
      for (Size s = 0; s < series_; ++s) {
        whitened[s * rank_ + k] = components_[s][Waves::slot(k)] / deviation;
      }
    }
    return density.finish(series_ * rank_, log_value);
  }

  // Writes the sums and differences of `count` pairs that lie either side of a middle.
  static void fold_pairs(const double* right, const double* left, Size count,
                         double* __restrict sums, double* __restrict differences) {
    using namespace simd;
    Size i = 0;
    for (; i + kWidth <= count; i += kWidth) {
      const Pack ahead = load(right + i), behind = load(left - i - (kWidth - 1));
      Pack mirrored;
      for (int lane = 0; lane < kWidth; ++lane) mirrored[lane] = behind[kWidth - 1 - lane];
      store(sums + i, ahead + mirrored);
      store(differences + i, ahead - mirrored);
    }
    for (; i < count; ++i) {
      sums[i] = right[i] + left[-i];
      differences[i] = right[i] - left[-i];
    }
  }

  void fold(const double* prediction, Size series) {
    write_residuals(prediction, series, 0, n_, residuals_.data());
    const Columns halves{halves_.data(), blocks_ * kBlock};
    fold_pairs(&residuals_[n_ / 2], &residuals_[(n_ - 1) / 2], (n_ + 1) / 2, halves[0], halves[1]);
    if (n_ % 2) halves[0][0] *= 0.5;  // The centre was paired with itself.
    for (int parity = 0; parity < 2; ++parity) {
      for (Size start = 0; start < blocks_ * kBlock; start += kBlock) {
        const double* middle = halves[parity] + start + kBlock / 2;
        double* block = folded_[2 * series + parity] + start;
        fold_pairs(middle, middle - 1, kBlock / 2, block, block + kBlock / 2);
      }
    }
  }

  template <int kSeries>
  void project(const Waves& waves, Size series) {
    for (int parity = 0; parity < 2; ++parity) {
      Size done = 0;
      for (; done + kTile <= waves.pack_count(parity); done += kTile) {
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
    using namespace simd;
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
      store(components_[series + s] + (pack + 2 * p) * kWidth,
            wave.amplitude * (parity ? total.sine : total.cosine));
    });
  }

  const double step_;
  const Size blocks_;
  RecentTwo<Waves> waves_;
  Buffer residuals_, halves_;
  Matrix folded_, components_;
};

}  // namespace eigencal::gp
