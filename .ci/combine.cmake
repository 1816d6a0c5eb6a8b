# CI's extra builds compile the library in the groups of combine.py. The main build does not, and so
# still finds a missing #include.
function(annr_combine_sources script)
  foreach(target annr annr_storage)
    if(NOT TARGET ${target})
      continue()
    endif()
    get_target_property(sources ${target} SOURCES)
    list(TRANSFORM sources REPLACE "^.*/cpp/" "cpp/")
    execute_process(COMMAND python3 "${script}" ${sources} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
      OUTPUT_VARIABLE lines OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    string(REPLACE "\n" ";" lines "${lines}")
    foreach(line IN LISTS lines)
      separate_arguments(group UNIX_COMMAND "${line}")
      list(GET group 0 first)
      string(MAKE_C_IDENTIFIER "${first}" name)
      set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${name})
    endforeach()
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    # GCC takes an included source for a header, in which private types would be a mistake.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endforeach()
  # The tests spend their time in these loops, which are far too slow unless they are inlined.
  file(GLOB loops cpp/src/regression/loops_*.cpp)
  set_property(SOURCE ${loops} APPEND PROPERTY COMPILE_OPTIONS -O2)
endfunction()

cmake_language(EVAL CODE
  "cmake_language(DEFER CALL annr_combine_sources [[${CMAKE_CURRENT_LIST_DIR}/combine.py]])")
