// The emulator, for Python and for Numba.
#include "emulator/emulator.hpp"

#include "bindings/common.hpp"

namespace eigencal {
namespace {

// θ's length is not known yet, and the model takes the slots from its list of names.
emulator::Surrogate make_surrogate(const Doubles& slots, const Doubles& logs, const Doubles& basis,
                                   const py::list& patches) {
  const Size d = slots.size();
  require(d > 0 && logs.size() == d && basis.ndim() == 2 && basis.size() && patches.size(),
          "An emulator needs parameters, a basis and a patch.");
  emulator::Surrogate made{
      listed<Size>(slots), listed<Size>(logs), {}, listed(basis), basis.shape(1), {}, {}, {}};
  made.x.resize(d);
  made.z.resize(d);
  for (const py::handle each : patches) {
    const auto part = each.cast<py::tuple>();
    const auto& patch = made.patches.emplace_back(
        emulator::Patch{listed(part[0]), listed(part[1]), part[2].cast<double>(), listed(part[3]),
                        listed(part[4]), listed(part[5])});
    const Size terms = (d + 1) * (d + 2) / 2 + patch.points.size() / d;
    require(Size(patch.centre.size()) == d && Size(patch.whitening.size()) == d * d &&
                Size(patch.rates.size()) == d && patch.points.size() % d == 0 &&
                Size(patch.weights.size()) == (basis.shape(0) - 1) * terms,
            "The emulator's arrays do not suit each other.");
    made.terms.resize(std::max<Size>(terms, made.terms.size()));
  }
  return made;
}

std::unique_ptr<Likelihood> widened(Likelihood& base, const Doubles& reference,
                                    const Doubles& errors) {
  require_size(reference, base.prediction_size(), "reference");
  require(errors.ndim() == 2 && errors.shape(0) > 0 && errors.shape(1) == reference.size(),
          "errors: expected rows like a prediction.");
  return emulator::widened(base, reference.data(), errors.data(), errors.shape(0));
}

}  // namespace

void bind_emulator(py::module_& module) {
  py::class_<emulator::Surrogate>(module, "Surrogate", py::module_local())
      .def(py::init(&make_surrogate))
      .def_property_readonly("address", address_of<emulator::Surrogate>);
  module.def("widened", widened, py::keep_alive<0, 1>());
  module.attr("SURROGATE") = address_of(emulator::predict);
}

}  // namespace eigencal
