// The entry point of one build. CMake sets EIGENCAL_MODULE to its name.
#include <pybind11/pybind11.h>

namespace eigencal {
void bind_all(pybind11::module_& module);
}

PYBIND11_MODULE(EIGENCAL_MODULE, module) { eigencal::bind_all(module); }
