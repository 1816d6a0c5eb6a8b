# Parsing the standard headers takes half of an unoptimised build, so CI's extra builds with GCC
# precompile them. The main build does not, and so still finds a missing #include.
function(annr_precompile_standard_headers)
  foreach(target annr annr_tests)
    target_precompile_headers(${target} PRIVATE
      <algorithm> <array> <atomic> <chrono> <cmath> <complex> <functional> <map> <memory> <mutex>
      <numeric> <optional> <random> <sstream> <string> <thread> <unordered_map> <vector>)
  endforeach()
  # A precompiled header suits only the instruction set that it was made for.
  file(GLOB_RECURSE wide cpp/src/*_avx*.cpp)
  set_source_files_properties(${wide} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
endfunction()

cmake_language(DEFER CALL annr_precompile_standard_headers)
