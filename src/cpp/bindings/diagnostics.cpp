// R-hat and effective sample sizes, for Python.
#include "inference/diagnostics.hpp"

#include "bindings/common.hpp"

namespace eigencal {
namespace {

// `draws` is (quantities, chains, length). Each of the others but `scores` has a row for each
// quantity, and so has the result.
Doubles diagnose_each(const Doubles& draws, const py::array_t<Size, py::array::c_style>& orders,
                      const Doubles& scores, const Doubles& ends, const py::object& all_lags) {
  require(draws.ndim() == 3 && draws.shape(1) > 0 && draws.shape(2) > 7,
          "draws: expected (quantities, chains, length).");
  const Size count = draws.shape(0), chains = draws.shape(1), length = draws.shape(2),
             size = chains * length;
  require_size(orders, draws.size(), "orders");
  require_size(scores, 4 * chains * (length / 2) + 1, "scores");
  require_size(ends, 2 * count, "ends");
  require(std::all_of(orders.data(), orders.data() + orders.size(),
                      [=](Size k) { return 0 <= k && k < size; }),
          "orders: expected indices.");
  const auto by_transform = [&](const std::vector<double>& centred, Size rows) {
    const Doubles found = all_lags(Doubles({rows, length / 2}, centred.data())).cast<Doubles>();
    require_size(found, length / 2, "autocovariance");
    return listed(found);
  };
  Doubles found({count, Size(4)});
  for (Size k = 0; k < count; ++k) {
    const auto [ess, low, high, r_hat] = inference::diagnose(
        draws.data() + k * size, chains, length, orders.data() + k * size, scores.data(),
        ends.data()[2 * k], ends.data()[2 * k + 1], by_transform);
    std::copy_n(std::array{ess, low, high, r_hat}.begin(), 4, found.mutable_data() + 4 * k);
  }
  return found;
}

}  // namespace

void bind_diagnostics(py::module_& module) { module.def("diagnose", diagnose_each); }

}  // namespace eigencal
