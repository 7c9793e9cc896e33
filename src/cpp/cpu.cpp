// Tells which builds of the kernels this processor can run, before any of them is loaded.
#include <Python.h>

namespace {

PyObject* supported_builds(PyObject*, PyObject*) {
// Windows gets only the portable build: see CMakeLists.txt.
#if defined(__x86_64__) && !defined(_WIN32)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return Py_BuildValue("(ss)", "avx2", "portable");
  }
#endif
  return Py_BuildValue("(s)", "portable");
}

PyMethodDef methods[] = {{"supported_builds", supported_builds, METH_NOARGS, "Fastest first."}, {}};
PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
