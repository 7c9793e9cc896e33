// The Gaussian-process kernels for users' jitted code, which has checked the arrays' sizes.

#include "bindings/c_calls.hpp"
#include "bindings/kernel.hpp"
#include "gp/gp.hpp"

namespace eigencal {
namespace {

using gp::Family;

// Beside those of Status. Mirrored in jit/_gp.py.
enum Misuse : int {
  kUnknownKernel = -1,
  kWrongValueCount = -2,
  kCosineOffLine = -3,
  kTooLarge = -4,
  kTooManyTerms = -5
};

constexpr std::pair<std::string_view, Family> kFamilies[] = {
    {"Exponential", Family::kExponential},
    {"SquaredExponential", Family::kSquaredExponential},
    {"Matern32", Family::kMatern32},
    {"Matern52", Family::kMatern52},
    {"DampedCosine", Family::kDampedCosine}};

// Python knows the limit. Asking takes the GIL, so only large problems do.
template <typename Bytes>
bool fits_in_memory(gp::Points t, Bytes bytes) {
  if (t.n < 1000) return true;
  const double needed = bytes();
  if (needed < 1e8) return true;
  py::gil_scoped_acquire gil;
  return needed <=
         py::module_::import("eigencal.core.memory").attr("memory_limit")().cast<double>();
}

double likelihood_bytes(const gp::Kernel& kernel, gp::Points t, const gp::Truncation& truncation) {
  if (truncation.rank < t.n) return gp::workspace_bytes(kernel, t, truncation, false);
  const bool linear = kernel.terms.empty() || (kernel.is_state_space() && t.dimensions == 1);
  return linear ? 0.0 : 16.0 * t.n * t.n;
}

// Reads names such as "Matern32 + DampedCosine", and checks the values and points against them.
int describe(std::string names, const double* values, Size value_count, gp::Points t,
             gp::Kernel& kernel) {
  names.erase(std::remove(names.begin(), names.end(), ' '), names.end());
  for (std::size_t start = 0, end; !names.empty() && start <= names.size(); start = end + 1) {
    end = std::min(names.find('+', start), names.size());
    const auto name = std::string_view(names).substr(start, end - start);
    const auto known = std::find_if(std::begin(kFamilies), std::end(kFamilies),
                                    [&](const auto& each) { return each.first == name; });
    if (known == std::end(kFamilies)) return kUnknownKernel;
    if (kernel.terms.size() == kMostTerms) return kTooManyTerms;
    const Size gamma = kernel.value_count() + 2;
    const bool powered =
        known->second == Family::kExponential && gamma < value_count && values[gamma] != 1.0;
    kernel.add(powered ? Family::kPoweredExponential : known->second);
  }
  if (kernel.value_count() != value_count) return kWrongValueCount;
  if (kernel.has(Family::kDampedCosine) && t.dimensions > 1) return kCosineOffLine;
  return kernel.accepts(values) && are_finite(t.data, t.n * t.dimensions) ? kOk : kInvalidArgument;
}

int call_covariance(const char* names, Size length, const double* values, Size value_count,
                    const double* t, Size n, Size dimensions, double* matrix) {
  return without_throwing([&]() -> int {
    gp::Kernel kernel;
    const gp::Points points(t, n, dimensions);
    const int status = describe(std::string(names, length), values, value_count, points, kernel);
    if (status || kernel.terms.empty()) return status ? status : kUnknownKernel;
    if (!fits_in_memory(points, [&] { return 8.0 * n * n; })) return kTooLarge;
    return gp::covariance_matrix(kernel, values, points, matrix);
  });
}

int call_eigenpairs(const char* names, Size length, const double* values, Size value_count,
                    const double* t, Size n, Size dimensions, Size rank, double* eigenvalues,
                    double* rows) {
  return without_throwing([&]() -> int {
    gp::Kernel kernel;
    const gp::Points points(t, n, dimensions);
    const int status = describe(std::string(names, length), values, value_count, points, kernel);
    if (status || kernel.terms.empty()) return status ? status : kUnknownKernel;
    const auto bytes = [&] {
      const gp::Truncation truncation{rank, gp::Solver::kAuto, values};
      return gp::workspace_bytes(kernel, points, truncation, false) + 8.0 * rank * n;
    };
    if (!fits_in_memory(points, bytes)) return kTooLarge;
    return gp::eigenpairs(kernel, values, points, rank, gp::Solver::kAuto, eigenvalues, rows);
  });
}

int call_log_likelihood(const char* names, Size length, const double* values, Size value_count,
                        const double* t, Size n, Size dimensions, const double* residual,
                        Size series, double noise, Size rank, double* log_value) {
  return without_throwing([&]() -> int {
    gp::Kernel kernel;
    const gp::Points points(t, n, dimensions);
    const int status = describe(std::string(names, length), values, value_count, points, kernel);
    if (status) return status;
    if (!(noise >= 0) || !are_finite(residual, series * n)) return kInvalidArgument;
    std::vector<double> alpha{noise}, prediction(series * n);
    alpha.insert(alpha.end(), values, values + value_count);
    const gp::Observations data{points, residual, n, series, nullptr, 0};
    const gp::Truncation truncation{kernel.terms.empty() ? n : rank, gp::Solver::kAuto, values};
    const auto bytes = [&] { return likelihood_bytes(kernel, points, truncation); };
    if (!fits_in_memory(points, bytes)) return kTooLarge;
    const auto likelihood = gp::make_likelihood(kernel, data, truncation);
    return likelihood->evaluate(alpha.data(), prediction.data(), log_value);
  });
}

}  // namespace

void bind_jitted_gp(py::module_& module) {
  EIGENCAL_OFFER(module, "JIT_COVARIANCE_1", call_covariance);
  EIGENCAL_OFFER(module, "JIT_EIGENPAIRS_1", call_eigenpairs);
  EIGENCAL_OFFER(module, "JIT_LOG_LIKELIHOOD_1", call_log_likelihood);
}

}  // namespace eigencal
