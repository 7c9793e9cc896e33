cmake_minimum_required(VERSION 3.20)
project(eigencal LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 3 CONFIG REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)

set(default_builds portable)
# On Windows, MSVC has no vector types to widen, and GCC does not align the stack for wide ones.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64"
   AND NOT WIN32)
  list(APPEND default_builds avx2)
endif()
set(EIGENCAL_BUILDS "${default_builds}" CACHE STRING "Instruction sets to build the kernels for")
string(REPLACE "," ";" EIGENCAL_BUILDS "${EIGENCAL_BUILDS}")
set(flags_portable "")
set(flags_avx2 -mavx2 -mfma)

include_directories(src/cpp)
if(MSVC)
  # 4068 and 5030 are for GCC's pragmas and attributes, which are only hints.
  add_compile_options(/utf-8 /permissive- /Zc:lambda /Zc:__cplusplus /bigobj /wd4068 /wd5030)
else()
  add_compile_options(-Wall -Wextra)
  set(binding_flags -O1)
  set(kernel_flags -ffp-contract=fast -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
  # The filter's matrices are too small for vectors, which only make a recurrence wait on memory.
  set_source_files_properties(src/cpp/gp/likelihoods/kalman.cpp
    PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
endif()

option(EIGENCAL_STANDARD_CPP "Use no extension of GCC or Clang, as a build with MSVC does" OFF)
if(EIGENCAL_STANDARD_CPP AND NOT MSVC)
  set(CMAKE_CXX_EXTENSIONS OFF)
  add_compile_definitions(EIGENCAL_STANDARD_CPP)
  add_compile_options(-pedantic-errors)
endif()

option(EIGENCAL_SANITIZE "Check the kernels with AddressSanitizer and UBSan" OFF)
if(EIGENCAL_SANITIZE)
  # A null pointer faults anyway, and its checks are slow to compile in Eigen's templates.
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=null,vptr)
  add_compile_options(${sanitizers} -fno-sanitize-recover=all -O1 -fno-omit-frame-pointer)
  # Large functions call their checks. With those inline, Clang takes minutes over the filter.
  add_compile_options(
    "$<$<CXX_COMPILER_ID:Clang>:SHELL:-mllvm -asan-instrumentation-with-call-threshold=500>")
  set(binding_flags -O0)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers} $<$<CXX_COMPILER_ID:Clang>:-shared-libsan>)
endif()

function(add_native_module name)
  Python_add_library(${name} MODULE WITH_SOABI ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION eigencal/native)
endfunction()

add_native_module(_cpu src/cpp/cpu.cpp)

# The bindings see no Eigen and no vector code, so one compilation serves every build.
file(GLOB binding_sources CONFIGURE_DEPENDS src/cpp/bindings/*.cpp)
add_library(bindings OBJECT ${binding_sources})
target_link_libraries(bindings PUBLIC pybind11::headers Python::Module)
target_compile_options(bindings PRIVATE ${binding_flags})
# Most of their compile time is pybind11's own, so they share a translation unit. The Lindblad
# bindings stay apart: they include pybind11/stl.h, which changes how arguments are converted.
set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(src/cpp/bindings/lindblad.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# One module for each instruction set: in a shared one, Eigen's templates would break the
# one-definition rule.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS
  src/cpp/device/*.cpp src/cpp/emulator/*.cpp src/cpp/gp/*.cpp src/cpp/inference/*.cpp
  src/cpp/linalg/*.cpp src/cpp/lindblad/*.cpp src/cpp/noise/*.cpp)
foreach(build IN LISTS EIGENCAL_BUILDS)
  add_native_module(_${build} src/cpp/module.cpp ${kernel_sources})
  target_link_libraries(_${build} PRIVATE bindings Eigen3::Eigen)
  target_compile_definitions(_${build} PRIVATE EIGENCAL_MODULE=_${build} EIGEN_DONT_PARALLELIZE)
  target_compile_options(_${build} PRIVATE ${flags_${build}} ${kernel_flags})
endforeach()
