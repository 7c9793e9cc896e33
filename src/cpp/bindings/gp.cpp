#include "bindings/common.hpp"

namespace eigencal {

void bind_gp(py::module_&) {}

}  // namespace eigencal
