// What the Lindblad kernels offer to the bindings. Frequencies are in MHz and times in µs.
//
// A density matrix is held as the real matrix X = Re ρ + Im ρ, row after row. These are its
// coordinates in an orthonormal Hermitian basis, so every superoperator is real too.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <vector>

#include "status.hpp"

namespace eigencal::lindblad {

constexpr int kLevels = 4;
constexpr int kDimension = kLevels * kLevels;

enum class Dephasing { kPure, kInverseRate };

struct Transmon {
  double f01, f12_minus, f12_plus, t1_1, t1_2, t2_1, t2_2;
  Dephasing dephasing;
};

// Where each of a Transmon's numbers stands in θ.
using Positions = std::array<Size, 7>;
// And t2_slow_1 and t2_slow_2, each infinite if it is not there.
using SlowPositions = std::array<std::optional<Size>, 2>;

// Constant controls I and Q, in rad/µs, in the frame of a drive.
struct Segment {
  double duration, in_phase, quadrature, drive;
};

// Played on the ground state. A segment is swept if its share is not zero. Either all of those are
// dark, and each lasts for its share of t, or none is, and t multiplies their controls.
struct Sequence {
  std::vector<Segment> segments;
  std::vector<double> shares;
};

inline bool is_dark(const Segment& segment) {
  return segment.in_phase == 0.0 && segment.quadrature == 0.0;
}

// Makes one series of the levels: the population of one, or (1 + second − first)/2 of two. It is
// read with an error, as pivot + offset + contrast · (that − pivot).
struct Signal {
  Size contrast, offset;  // Their positions in θ.
  bool with_fringe;       // Adds the two rows that device.hpp describes. For one swept delay only.
  double pivot;
};

// What a model takes from θ, and what it writes.
struct Reading {
  std::vector<int> levels;
  Dephasing dephasing;
  Positions positions;
  std::optional<Signal> signal;
  std::optional<Size> dispersion_01;   // The position of half the splitting of f01.
  std::optional<Size> amplitude_unit;  // The position of what divides a swept amplitude.
  SlowPositions slow;
};

// Some levels' populations after a sequence, averaged over charge parity and slow noise. Serves one
// thread.
class SequenceModel {
 public:
  virtual ~SequenceModel() = default;

  // Writes a row of n values for each level: NaN, with a bad status, if it cannot simulate.
  virtual Status populations(const double* t, Size n, const double* theta, double* rows) = 0;
  // Allows it to be faster near this θ, at an error in a population of at most about 1e-6.
  virtual void focus(const double* theta) = 0;
};

std::unique_ptr<SequenceModel> make_sequence_model(Sequence sequence, Reading reading);

// The 16×16 generator of one segment, times its duration, while the 1↔2 frequency is `f12`.
Status segment_generator(const Transmon& device, double f12, const Segment& segment,
                         double* generator);

// To between 0 and 1. Rounding can leave an empty level just under zero, which no random draw would
// accept.
void clip_populations(double* values, Size count);

// The exponential of a real 16×16 matrix. The two arrays may be the same.
int exponential16(const double* matrix, double* exponential) noexcept;

// A ModelFunction whose context is a SequenceModel.
int sequence_model(const double* t, Size n, const double* theta, double* prediction,
                   void* context) noexcept;

}  // namespace eigencal::lindblad
