// The entry point of one build. CMake sets EIGENCAL_MODULE to its name.
//
// It only forwards, so pybind11 is compiled once, and never with a build's vector instructions.
#include <Python.h>

#define EIGENCAL_JOIN(left, right) left##right
#define EIGENCAL_ENTRY_POINT(name) EIGENCAL_JOIN(PyInit_, name)

PyMODINIT_FUNC PyInit_eigencal_core();

PyMODINIT_FUNC EIGENCAL_ENTRY_POINT(EIGENCAL_MODULE)() { return PyInit_eigencal_core(); }
