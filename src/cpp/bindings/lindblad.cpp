// The Lindblad kernels, for Python and for Numba.
#include "lindblad/lindblad.hpp"

#include <pybind11/stl.h>

#include <variant>

#include "bindings/common.hpp"

namespace eigencal {
namespace {

using namespace lindblad;

using SegmentRow = std::array<double, 4>;
// The index of the one swept delay, or each segment's share.
using Swept = std::variant<Size, std::vector<double>>;
using SignalRow = std::tuple<Size, Size, bool, double>;

Segment as_segment(const SegmentRow& row) {
  require(row[0] >= 0.0, "segment: expected a duration that is not negative.");
  return {row[0], row[1], row[2], row[3]};
}

Dephasing as_dephasing(const std::string& name) {
  if (name == "pure") return Dephasing::kPure;
  if (name == "inverse-rate") return Dephasing::kInverseRate;
  throw std::invalid_argument("dephasing: unknown convention " + name + ".");
}

Doubles checked_exponential16(const Doubles& matrix) {
  require(matrix.ndim() == 2 && matrix.shape(0) == kDimension && matrix.shape(1) == kDimension,
          "matrix: expected shape (16, 16).");
  Doubles exponential({kDimension, kDimension});
  raise_unless_ok(exponential16(matrix.data(), exponential.mutable_data()));
  return exponential;
}

Doubles generator(const std::array<double, 7>& numbers, const std::string& dephasing, double f12,
                  const SegmentRow& segment) {
  const auto [f01, f12_minus, f12_plus, t1_1, t1_2, t2_1, t2_2] = numbers;
  const Transmon device{f01, f12_minus, f12_plus, t1_1, t1_2, t2_1, t2_2, as_dephasing(dephasing)};
  Doubles matrix({kDimension, kDimension});
  raise_unless_ok(segment_generator(device, f12, as_segment(segment), matrix.mutable_data()));
  return matrix;
}

Sequence as_sequence(const std::vector<SegmentRow>& table, const Swept& swept) {
  Sequence sequence;
  auto& [segments, shares] = sequence;
  segments.reserve(table.size());
  for (const SegmentRow& row : table) segments.push_back(as_segment(row));
  if (const Size* const index = std::get_if<Size>(&swept)) {
    require(*index >= 0 && *index < Size(table.size()), "swept: expected the index of a segment.");
    require(is_dark(segments[*index]), "swept: expected a dark segment.");
    shares.resize(table.size());
    shares[*index] = 1.0;
    return sequence;
  }
  shares = *std::get_if<std::vector<double>>(&swept);
  require(shares.size() == table.size(), "swept: expected a share for each segment.");
  bool delays = false, pulses = false;
  for (std::size_t index = 0; index < shares.size(); ++index) {
    require(shares[index] >= 0.0 && shares[index] <= 1.0, "swept: expected shares from 0 to 1.");
    if (shares[index] > 0.0) (is_dark(segments[index]) ? delays : pulses) = true;
  }
  require(delays != pulses, "swept: expected either delays or pulses.");
  return sequence;
}

// A workspace, with the sizes that calls from Python are checked against.
class CheckedSequenceModel {
 public:
  CheckedSequenceModel(const std::vector<SegmentRow>& table, const Swept& swept,
                       const std::vector<int>& levels, const std::string& dephasing,
                       const Positions& positions, std::optional<SignalRow> readout = {},
                       std::optional<Size> dispersion_01 = {},
                       std::optional<Size> amplitude_unit = {}, const SlowPositions& slow = {})
      : series_(levels.size()),
        last_position_(*std::max_element(positions.begin(), positions.end())) {
    require(series_ >= 1 && series_ <= kLevels, "levels: expected one to four.");
    for (int level : levels) require(level >= 0 && level < kLevels, "levels: expected 0 to 3.");
    for (Size position : positions) require(position >= 0, "positions: expected indices.");
    for (const auto& position : {dispersion_01, amplitude_unit, slow[0], slow[1]}) {
      require(position.value_or(0) >= 0, "positions: expected indices.");
      last_position_ = std::max(last_position_, position.value_or(0));
    }
    std::optional<Signal> signal;
    if (readout) {
      const auto [contrast, offset, with_fringe, pivot] = *readout;
      require(!with_fringe || swept.index() == 0, "signal: a fringe needs one swept delay.");
      require(series_ <= 2 && contrast >= 0 && offset >= 0,
              "signal: expected two indices and one or two levels.");
      signal = {contrast, offset, with_fringe, pivot};
      series_ = with_fringe ? 3 : 1;
      last_position_ = std::max({last_position_, contrast, offset});
    }
    model_ = make_sequence_model(
        as_sequence(table, swept),
        {levels, as_dephasing(dephasing), positions, signal, dispersion_01, amplitude_unit, slow});
  }

  Doubles populations(const Doubles& t, const Doubles& theta) {
    require(theta.size() > last_position_, "theta: too few values.");
    return simulate(t, theta.data());
  }

  Doubles simulate(const Doubles& t, const double* theta) {
    Doubles rows({series_, Size(t.size())});
    raise_unless_ok(model_->populations(t.data(), t.size(), theta, rows.mutable_data()));
    return rows;
  }

  std::uintptr_t address() const { return address_of(model_.get()); }

  void focus(const Doubles& theta) {
    require(theta.size() > last_position_, "theta: too few values.");
    model_->focus(theta.data());
  }

 private:
  Size series_, last_position_;
  std::unique_ptr<SequenceModel> model_;
};

Doubles all_populations(const std::vector<SegmentRow>& table, const Swept& swept,
                        const std::string& dephasing, const std::array<double, 9>& device,
                        const Doubles& t) {
  CheckedSequenceModel model(table, swept, {0, 1, 2, 3}, dephasing, {0, 1, 2, 3, 4, 5, 6}, {}, {},
                             {}, {7, 8});
  Doubles rows = model.simulate(t, device.data());
  clip_populations(rows.mutable_data(), rows.size());
  return rows;
}

}  // namespace

void bind_lindblad(py::module_& module) {
  module.def("exponential16", checked_exponential16, py::arg("matrix"));
  module.def("segment_generator", generator, py::arg("device"), py::arg("dephasing"),
             py::arg("f12"), py::arg("segment"));
  module.def("all_populations", all_populations);
  py::class_<CheckedSequenceModel>(module, "SequenceModel", py::module_local())
      .def(py::init<const std::vector<SegmentRow>&, const Swept&, const std::vector<int>&,
                    const std::string&, const Positions&, std::optional<SignalRow>,
                    std::optional<Size>, std::optional<Size>, const SlowPositions&>(),
           py::arg("segments"), py::arg("swept"), py::arg("levels"), py::arg("dephasing"),
           py::arg("positions"), py::arg("signal") = py::none(),
           py::arg("dispersion_01") = py::none(), py::arg("amplitude_unit") = py::none(),
           py::arg("slow") = SlowPositions{})
      .def("populations", &CheckedSequenceModel::populations, py::arg("t"), py::arg("theta"))
      .def("focus", &CheckedSequenceModel::focus, py::arg("theta"))
      .def_property_readonly("address", &CheckedSequenceModel::address);
  module.attr("EXPONENTIAL16") = address_of(exponential16);
  module.attr("SEQUENCE_MODEL") = address_of(sequence_model);
}

}  // namespace eigencal
