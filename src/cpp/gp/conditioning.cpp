// Draws of the discrepancy, and the parts of K that a low-rank factor needs.
#include "gp/covariance/assembly.hpp"
#include "gp/gp.hpp"
#include "gp/likelihoods/kalman.hpp"

namespace eigencal::gp {
namespace {

constexpr Size kChunk = Transitions::kChunk;

// The smoother's way back through a chunk. `pull` is the gradient, with respect to the state, of
// the log likelihood of all later points; `moved` is workspace.
void smooth_back(const Transitions& steps, const double* covariances, const double* weights,
                 const double* innovations, double* pull, double* moved, double* observations) {
  const int size = steps.size();
  for (Size point = steps.count() - 1; point >= 0; --point) {
    const double* covariance = covariances + point * size;
    double later = 0.0, variance = 0.0;
    for (int i = 0; i < size; ++i) {
      later += covariance[i] * pull[i];
      variance += covariance[i] * steps.share(i);
      moved[i] = 0.0;
    }
    const double own = weights[point] * (innovations[point] - later);
    observations[point] += later + variance * own - innovations[point];
    for (int i = 0; i < size; ++i) {
      const double entry = pull[i] + steps.share(i) * own;
      for (int k = 0; k < steps.band(); ++k) {
        moved[steps.first(i) + k] += steps.carry(i, k, point) * entry;
      }
    }
    for (int i = 0; i < size; ++i) pull[i] = moved[i];
  }
}

}  // namespace

void draw_chain(const Kernel& kernel, const double* values, const double* t, Size n,
                const double* normals, Size rows, double* draws) {
  Transitions steps(kernel);
  const int size = steps.size();
  const Buffer states(rows * size, 0.0), moved(size);
  for (Size start = 0; start < n; start += kChunk) {
    steps.set(values, t, start, std::min(kChunk, n - start));
    for (Size point = 0; point < steps.count(); ++point) {
      for (Size row = 0; row < rows; ++row) {
        const Size at = row * n + start + point;
        double *state = &states[row * size], discrepancy = 0.0;
        for (int i = 0; i < size; ++i) {
          double entry = 0.0;
          for (int k = 0, j = steps.first(i); k < steps.band(); ++k, ++j) {
            entry += steps.carry(i, k, point) * state[j] +
                     steps.kick(i, k, point) * normals[at * size + j];
          }
          moved[i] = entry;
          discrepancy += steps.share(i) * entry;
        }
        for (int i = 0; i < size; ++i) state[i] = moved[i];
        draws[at] = discrepancy;
      }
    }
  }
}

void smooth_chain(const Kernel& kernel, const double* values, const double* t, Size n,
                  const double* white, Size rows, double* observations) {
  Kalman filter(kernel);
  const int size = filter.size();
  const Buffer covariances(n * size), weights(n), innovations(rows * n), means(rows * size, 0.0);
  std::copy_n(observations, rows * n, innovations.data());
  for (Size start = 0; start < n; start += kChunk) {
    const Size count = std::min(kChunk, n - start);
    filter.advance(values, t, start, count, white + start);
    std::copy_n(filter.covariances(), count * size, &covariances[start * size]);
    std::copy_n(filter.weights(), count, &weights[start]);
    for (Size row = 0; row < rows; ++row) {
      filter.subtract_means(&means[row * size], &innovations[row * n + start]);
    }
  }

  Transitions steps(kernel);
  const Buffer pulls(rows * size, 0.0), moved(size);
  for (Size start = (n - 1) / kChunk * kChunk; start >= 0; start -= kChunk) {
    steps.set(values, t, start, std::min(kChunk, n - start));
    for (Size row = 0; row < rows; ++row) {
      smooth_back(steps, &covariances[start * size], &weights[start], &innovations[row * n + start],
                  &pulls[row * size], moved.data(), observations + row * n + start);
    }
  }
}

void copy_column(const Kernel& kernel, const double* values, Points t, Size column,
                 double* target) {
  const Buffer entries(padded(t.n));
  write_column(kernel, values, t, column, entries.data());
  std::copy_n(entries.data(), t.n, target);
}

void copy_diagonal(const Kernel& kernel, const double* values, Points t, double* target) {
  const Buffer entries(padded(t.n));
  write_diagonal(kernel, values, t, entries.data());
  std::copy_n(entries.data(), t.n, target);
}

}  // namespace eigencal::gp
