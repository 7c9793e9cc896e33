// The posterior, least squares and mixtures, for Python.
#include "inference/inference.hpp"

#include "bindings/common.hpp"

namespace eigencal {
namespace {

using inference::LeastSquares;
using inference::Posterior;

constexpr Size kFreedom = 6;  // As DEGREES_OF_FREEDOM in jump.py.

template <typename Target>
Target at_address(py::handle address) {
  return reinterpret_cast<Target>(address.cast<std::uintptr_t>());
}

// From Space.for_kernels.
inference::Space as_space(const py::tuple& parts) {
  inference::Space space{{}, listed<double>(parts[1])};
  for (const py::handle each : parts[0]) {
    const auto prior = each.cast<py::tuple>();
    const auto number = [&](int index) { return prior[index].cast<double>(); };
    space.unknowns.push_back({prior[0].cast<Size>(),
                              inference::Scale(prior[1].cast<int>()),
                              number(2),
                              number(3),
                              number(4),
                              number(5),
                              {},
                              {}});
    if (!prior[8].is_none()) {
      const auto field = [&](const char* name) { return prior[8].attr(name).cast<double>(); };
      const auto& spline = space.unknowns.back().spline =
          inference::Spline{field("low"),
                            field("high"),
                            field("centre"),
                            field("width"),
                            listed<double>(prior[8].attr("edges")),
                            listed<double>(prior[8].attr("coefficients"))};
      require(spline->edges.size() > 1 &&
                  spline->coefficients.size() == spline->kTerms * (spline->edges.size() - 1),
              "spline: expected a polynomial between each edge and the next.");
    }
    if (space.unknowns.back().scale != inference::kTable) continue;
    space.unknowns.back().levels = listed<double>(prior[6]);
    space.unknowns.back().quantiles = listed<double>(prior[7]);
  }
  return space;
}

// From Simulator.for_kernels, which keeps what the addresses point to alive.
inference::Simulator as_simulator(py::handle described) {
  const auto parts = described.cast<py::tuple>();
  return {at_address<ModelFunction>(parts[0]),
          at_address<void*>(parts[1]),
          at_address<const double*>(parts[2]),
          parts[3].cast<Size>(),
          parts[4].cast<Size>(),
          listed<Size>(parts[5]),
          at_address<BatchFunction>(parts[6])};
}

// Stops at a status that is not zero, and returns it with its row.
py::tuple simulate_each(const py::tuple& described, const Doubles& thetas) {
  const inference::Simulator simulator = as_simulator(described);
  require(thetas.ndim() == 2, "thetas: expected (sets, values).");
  const Size count = thetas.shape(0), width = thetas.shape(1);
  Doubles predictions({count, simulator.size});
  double* const output = predictions.mutable_data();
  Size first = 0, failed = 0;
  int status = 0;
  without_gil([&] {
    const double* sets[kMostSets];
    double* outputs[kMostSets];
    for (; first < count; first += kMostSets) {
      const Size taken = std::min(kMostSets, count - first);
      for (Size k = 0; k < taken; ++k) {
        sets[k] = thetas.data() + (first + k) * width;
        outputs[k] = output + (first + k) * simulator.size;
      }
      if ((status = simulator.each(taken, sets, outputs, failed))) return;
    }
  });
  return py::make_tuple(predictions, status, first + failed);
}

std::unique_ptr<Posterior> make_posterior(const py::tuple& space, const py::list& experiments,
                                          const Doubles& ordered, bool unbounded, Size trials) {
  require(trials >= 1 && trials <= kMostTrials, "trials: too few or too many.");
  std::vector<Posterior::Experiment> parts;
  for (const py::handle each : experiments) {
    const auto part = each.cast<py::tuple>();
    parts.push_back({as_simulator(part[0]), part[1].cast<Likelihood*>(), part[2].cast<Size>()});
    require(parts.back().simulator.size == parts.back().likelihood->prediction_size(),
            "The model and the noise model differ in the size of a prediction.");
  }
  return std::make_unique<Posterior>(as_space(space), parts, listed<Size>(ordered), unbounded,
                                     trials);
}

// At each row of `points`. The last stays in a trial, which is the first if it is alone.
Doubles log_densities_at(Posterior& posterior, const Doubles& points) {
  require(points.ndim() == 2 && points.shape(1) == posterior.size,
          "points: expected (count, size).");
  const Size count = points.shape(0), size = posterior.size;
  Doubles found(count);
  double* const output = found.mutable_data();
  without_gil([&] {
    for (Size first = 0; first < count && !posterior.events[Posterior::kFailureStatus];) {
      const Size taken = std::min(posterior.rows - 1, count - first);
      std::copy_n(points.data() + first * size, taken * size, &posterior.positions[size]);
      posterior.evaluate(taken);
      std::copy_n(&posterior.log_densities[1], taken, output + first);
      first += taken;
    }
  });
  return found;
}

py::tuple posterior_arrays(const py::object& self) {
  auto& of = self.cast<Posterior&>();
  return py::make_tuple(py::array_t<double>({of.rows, of.size}, of.positions.data(), self),
                        py::array_t<double>({of.rows, of.names}, of.values.data(), self),
                        py::array_t<double>(of.rows, of.log_densities.data(), self),
                        py::array_t<Size>(Posterior::kEvents, of.events.data(), self),
                        py::array_t<double>(of.rows, of.log_proposals.data(), self));
}

void linearise(Posterior& posterior, const Doubles& centre, const Doubles& prior,
               const Doubles& maps, const Doubles& predictions) {
  const Size size = centre.size(), count = posterior.experiments().size();
  require(size > 0 && size <= posterior.size && maps.ndim() == 3 && predictions.ndim() == 3 &&
              maps.shape(0) == count && maps.shape(1) < kMostSets && maps.shape(2) == size &&
              predictions.shape(0) == count && predictions.shape(1) == 1 + maps.shape(1),
          "The linearised models do not suit this posterior.");
  require_size(prior, (size + 1) * size, "prior");
  std::vector<inference::Conditional::Part> parts(count);
  for (Size e = 0; e < count; ++e) {
    const Size length = posterior.experiments()[e].simulator.size;
    require(length <= predictions.shape(2), "predictions: too short.");
    for (Size k = 0; k <= maps.shape(1); ++k) {
      if (k) {
        const double* const map = maps.data(e, k - 1);
        if (std::count(map, map + size, 0.0) == size) break;
        parts[e].map.insert(parts[e].map.end(), map, map + size);
      }
      const double* const row = predictions.data(e, k);
      parts[e].predictions.insert(parts[e].predictions.end(), row, row + length);
    }
  }
  posterior.conditional = std::make_unique<inference::Conditional>(
      posterior, listed<double>(centre), listed<double>(prior), parts);
}

Doubles standardised(Posterior& posterior, const Doubles& points) {
  require(posterior.conditional && points.ndim() == 2 && points.shape(1) == posterior.size,
          "points: expected (count, size), once the models are linearised.");
  Doubles scores({points.shape(0), posterior.size}, points.data());
  without_gil([&, output = scores.mutable_data(), total = scores.size()] {
    for (Size first = 0; first < total; first += posterior.size) {
      double heights[2];
      posterior.conditional->standardise(output + first, heights);
    }
  });
  return scores;
}

void set_ridge(Posterior& posterior, const Doubles& anchors, const Doubles& reaches,
               const Doubles& steps) {
  require(anchors.ndim() == 2 && anchors.size() && anchors.shape(1) <= posterior.size,
          "anchors: expected (modes, the size of theta).");
  require_size(reaches, anchors.shape(1), "reaches");
  require_size(steps, anchors.shape(1), "steps");
  posterior.ridge = std::make_unique<inference::Ridge>(
      posterior, listed<double>(anchors), listed<double>(reaches), listed<double>(steps));
}

std::unique_ptr<LeastSquares> make_least_squares(const py::tuple& space,
                                                 const py::list& experiments,
                                                 const Doubles& bounds) {
  std::vector<LeastSquares::Experiment> parts;
  for (const py::handle each : experiments) {
    const auto part = each.cast<py::tuple>();
    parts.push_back({as_simulator(part[0]), listed<double>(part[1]), listed<double>(part[2]),
                     part[3].cast<double>(), part[4].cast<double>(), std::nullopt});
    if (!part[5].is_none()) parts.back().derivatives = as_simulator(part[5]);
    const auto& made = parts.back();
    require(Size(made.y.size()) == made.simulator.size && made.y.size() == made.weights.size(),
            "y and its weights: expected one for each predicted value.");
  }
  inference::Space unknowns = as_space(space);
  require(bounds.ndim() == 2 && bounds.shape(0) == 3 &&
              bounds.shape(1) <= Size(unknowns.unknowns.size()),
          "bounds: expected (3, size).");
  return inference::make_least_squares(unknowns, parts, bounds.shape(1), bounds.data());
}

// A model's failure is raised by `fail(status, experiment, values)`.
template <typename Work>
void or_failing(LeastSquares& of, const py::object& fail, Work work) {
  try {
    without_gil(work);
  } catch (const inference::Failure& failure) {
    fail(failure.status, failure.experiment, Doubles(of.values.size(), of.values.data()));
  }
}

Doubles misfits(LeastSquares& of, const Doubles& points, const py::object& fail) {
  require(points.ndim() == 2 && points.shape(1) == of.size, "points: expected (count, size).");
  Doubles found(points.shape(0));
  double* const output = found.mutable_data();
  const Size count = points.shape(0);
  or_failing(of, fail, [&] { of.misfits(points.data(), count, output); });
  return found;
}

Doubles model_jacobian(LeastSquares& of, const Doubles& point, const py::object& fail) {
  require_size(point, of.size, "point");
  Doubles rows({of.size, of.observations});
  or_failing(of, fail, [&, output = rows.mutable_data()] { of.jacobian(point.data(), output); });
  return rows;
}

py::tuple descend(LeastSquares& of, const Doubles& starts, double give_up_above, bool in_batches,
                  const py::object& fail) {
  require(starts.ndim() == 2 && starts.shape(1) == of.size, "starts: expected (count, size).");
  const Size count = starts.shape(0);
  Doubles points({count, of.size}, starts.data()), found(count);
  Doubles curvatures({count, of.size, of.size});
  double *const places = points.mutable_data(), *const misfits = found.mutable_data();
  or_failing(of, fail, [&, output = curvatures.mutable_data()] {
    of.descend(places, count, give_up_above, in_batches, misfits, output);
  });
  return py::make_tuple(points, found, curvatures);
}

py::tuple mixture_at(const Doubles& log_heights, const Doubles& centres, const Doubles& factors,
                     const Doubles& points, Size stop) {
  require(points.ndim() == 2 && 0 <= stop && stop <= points.shape(1),
          "points: expected (count, size).");
  const Size components = log_heights.size(), count = points.shape(0), size = points.shape(1);
  require_size(centres, components * size, "centres");
  require_size(factors, components * size * size, "factors");
  Doubles found(count);
  py::array_t<Size> nearest(count);
  raise_unless_ok(inference::mixture_density(
      log_heights.data(), 1, components, centres.data(), factors.data(), size, 0, stop,
      points.data(), count, kFreedom, found.mutable_data(), nearest.mutable_data()));
  return py::make_tuple(found, nearest);
}

py::tuple fitted_mixture(const Doubles& points, const Doubles& seeds, Size steps) {
  require(
      points.ndim() == 2 && seeds.ndim() == 2 && seeds.shape(1) == points.shape(0) && seeds.size(),
      "Expected points (size, count) and seeds (components, size).");
  const Size size = points.shape(0), components = seeds.shape(0);
  Doubles totals(components), centres({components, size}, seeds.data());
  Doubles covariances({components, size, size});
  inference::fit_mixture(points.data(), size, points.shape(1), components, steps,
                         centres.mutable_data(), totals.mutable_data(), covariances.mutable_data());
  return py::make_tuple(totals, centres, covariances);
}

}  // namespace

void bind_inference(py::module_& module) {
  py::class_<Posterior>(module, "Posterior", py::module_local())
      .def(py::init(&make_posterior))
      .def("log_densities", log_densities_at)
      .def("keep_first_trial", [](Posterior& self) { self.keep(1); })
      .def("linearise", linearise)
      .def("set_ridge", set_ridge)
      .def("standardised", standardised)
      .def("arrays", posterior_arrays)
      .def_property_readonly("address", address_of<Posterior>);
  py::class_<LeastSquares>(module, "LeastSquares", py::module_local())
      .def(py::init(&make_least_squares))
      .def_readwrite("may_be_rough", &LeastSquares::may_be_rough)
      .def("misfits", misfits)
      .def("jacobian", model_jacobian)
      .def("descend", descend);
  module.def("simulate_each", simulate_each);
  module.def("mixture_density", mixture_at);
  module.def("fit_mixture", fitted_mixture);
}

}  // namespace eigencal
