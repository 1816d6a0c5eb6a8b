# Compiles each folder as one translation unit, so that Eigen's templates are read and instantiated
# once for it. File-local names must therefore differ within a folder.
foreach(target annr annr_storage _core)
  if(NOT TARGET ${target})
    continue()
  endif()
  get_target_property(files ${target} SOURCES)
  # The kernels of each instruction set give the same names other meanings.
  list(FILTER files EXCLUDE REGEX "_(portable|avx2|avx512)\\.cpp$")
  foreach(file IN LISTS files)
    string(REGEX REPLACE "^(.*/)?cpp/(src/)?(.*)/[^/]*$" "\\3" folder "${file}")
    string(MAKE_C_IDENTIFIER "${folder}" group)
    set_source_files_properties("${file}" PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_MODE GROUP UNITY_BUILD_RELOCATABLE ON)
  # GCC takes an included source for a header, in which private types would be a mistake.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endforeach()
