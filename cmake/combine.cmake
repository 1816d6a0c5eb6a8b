# Compiles the libraries in the groups that combine.py works out.
if(NOT Python_EXECUTABLE)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter)
endif()

foreach(target annr annr_storage _core)
  if(NOT TARGET ${target})
    continue()
  endif()
  get_target_property(files ${target} SOURCES)
  list(TRANSFORM files REPLACE "^.*/cpp/" "cpp/")
  execute_process(COMMAND "${Python_EXECUTABLE}" cmake/combine.py ${files}
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    OUTPUT_VARIABLE lines OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  string(REPLACE "\n" ";" lines "${lines}")
  foreach(line IN LISTS lines)
    string(REPLACE " " ";" group "${line}")
    list(GET group 0 first)
    string(MAKE_C_IDENTIFIER "${first}" name)
    set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${name})
  endforeach()
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_MODE GROUP UNITY_BUILD_RELOCATABLE ON)
  # GCC takes an included source for a header, in which private types would be a mistake.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endforeach()
