cmake_minimum_required(VERSION 3.21...4.0)
project(annr VERSION 0.3.0 LANGUAGES CXX DESCRIPTION "Active Nearest Neighbor Regression")

option(ANNR_ABLATION "For benchmarks only: let ANNR_WITHOUT switch parts of the models off" OFF)
option(ANNR_BUILD_PYTHON "Build the Python extension" OFF)
option(ANNR_BUILD_TESTS "Build the C++ tests" OFF)
option(ANNR_COMBINE "Compile each folder at once: faster from cold, slower after one edit" OFF)
option(ANNR_INSTALL "Install the library and its CMake package" ${PROJECT_IS_TOP_LEVEL})
set(ANNR_STORAGE AUTO CACHE STRING "Build annr::storage: ON, OFF, or AUTO if SQLite is found")
option(ANNR_SYSTEM_EIGEN "Use the system's Eigen" OFF)
option(ANNR_SYSTEM_JSON "Use the system's nlohmann/json for annr::storage" OFF)
option(ANNR_SYSTEM_NANOFLANN "Use the system's nanoflann" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
if(BUILD_SHARED_LIBS AND (ANNR_BUILD_PYTHON OR ANNR_BUILD_TESTS))
  message(FATAL_ERROR "The Python extension and the C++ tests need BUILD_SHARED_LIBS=OFF.")
endif()

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
include(cmake/third_party.cmake)
find_package(Threads REQUIRED)

if(SKBUILD)
  set(ANNR_LICENCE_DIR "${SKBUILD_METADATA_DIR}/licenses")
else()
  set(ANNR_LICENCE_DIR "${CMAKE_INSTALL_DATADIR}/licenses/annr")
endif()

# What code that sees the library's private headers is compiled with.
add_library(annr_internal INTERFACE)
target_include_directories(annr_internal INTERFACE cpp/src)
annr_use_headers(annr_internal eigen Eigen3 Eigen3::Eigen)
annr_use_headers(annr_internal nanoflann nanoflann nanoflann::nanoflann)
# Renamed namespaces keep the linker from merging our instantiations with a host's.
target_compile_definitions(annr_internal INTERFACE
  Eigen=annr_eigen nanoflann=annr_nanoflann EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
if(ANNR_ABLATION)
  target_compile_definitions(annr_internal INTERFACE ANNR_ABLATION)
endif()
if(MSVC)
  target_compile_options(annr_internal INTERFACE /W3 /bigobj /utf-8 /fp:precise)
  target_compile_definitions(annr_internal INTERFACE NOMINMAX)
else()
  # Only the code may fuse or reorder arithmetic, and NaN must stay visible, whatever a host sets.
  target_compile_options(annr_internal INTERFACE
    -Wall -Wextra -fno-fast-math -ffp-contract=off -fno-math-errno)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
add_library(annr ${sources})
add_library(annr::annr ALIAS annr)
target_compile_features(annr PUBLIC cxx_std_17)
target_include_directories(annr PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>")
target_link_libraries(annr PRIVATE "$<BUILD_INTERFACE:annr_internal>" Threads::Threads)
set_target_properties(annr PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
if(BUILD_SHARED_LIBS)
  target_compile_definitions(annr PUBLIC ANNR_SHARED PRIVATE ANNR_BUILDING)
endif()

set_source_files_properties(cpp/src/export/interfaces.cpp PROPERTIES
  COMPILE_DEFINITIONS ANNR_VERSION="${PROJECT_VERSION}")

# Only these files use wider instructions; the library picks a kernel at run time.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}" ANNR_TARGETS_X86_64)
if(ANNR_TARGETS_X86_64)
  target_compile_definitions(annr_internal INTERFACE ANNR_X86_KERNELS)
  set_source_files_properties(cpp/src/space/index/kernels_avx2.cpp PROPERTIES
    COMPILE_OPTIONS "$<IF:$<BOOL:${MSVC}>,/arch:AVX2,-mavx2>")
  set_source_files_properties(cpp/src/kernels/loops_avx2.cpp PROPERTIES
    COMPILE_OPTIONS "$<IF:$<BOOL:${MSVC}>,/arch:AVX2,-mavx2;-mfma>")
  set_source_files_properties(cpp/src/space/index/kernels_avx512.cpp cpp/src/kernels/loops_avx512.cpp
    PROPERTIES
    COMPILE_OPTIONS "$<IF:$<BOOL:${MSVC}>,/arch:AVX512,-mavx512f>")
endif()

# Python has its own SQLite, so the wheel needs none.
if(ANNR_STORAGE AND (ANNR_BUILD_TESTS OR NOT SKBUILD))
  include(cmake/storage.cmake)
elseif(SKBUILD_STATE STREQUAL "sdist")
  annr_unpack(json ANNR_SYSTEM_JSON)
endif()

if(ANNR_BUILD_PYTHON)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  target_link_libraries(_core PRIVATE annr annr_internal)
  target_compile_definitions(_core PRIVATE ANNR_VERSION="${PROJECT_VERSION}")
  install(TARGETS _core LIBRARY DESTINATION annr COMPONENT python)
endif()

if(ANNR_BUILD_TESTS)
  enable_testing()
  file(GLOB tests CONFIGURE_DEPENDS cpp/tests/*.cpp)
  add_executable(annr_tests ${tests})
  target_link_libraries(annr_tests PRIVATE annr annr_internal)
  # The tests spend their time in the library, so optimising them further only slows the build.
  target_compile_options(annr_tests PRIVATE $<$<AND:$<CONFIG:Release>,$<NOT:$<BOOL:${MSVC}>>>:-O1>)
  add_test(NAME annr_tests COMMAND annr_tests)
  if(TARGET annr_storage)
    target_sources(annr_tests PRIVATE cpp/tests/storage/test_storage.cpp)
    target_link_libraries(annr_tests PRIVATE annr::storage)
    add_executable(annr_storage_probe cpp/tests/storage/probe.cpp)
    target_link_libraries(annr_storage_probe PRIVATE annr::storage)
  endif()
endif()

if(ANNR_COMBINE)
  include(cmake/combine.cmake)
endif()

if(ANNR_INSTALL)
  include(cmake/install.cmake)
endif()
