#include "bindings/common.hpp"

namespace eigencal {

void bind_lindblad(py::module_&) {}

}  // namespace eigencal
