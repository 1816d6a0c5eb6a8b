# annr::storage, the optional library that reads and writes model files.
if(ANNR_STORAGE STREQUAL "AUTO")
  find_package(SQLite3 QUIET)
else()
  find_package(SQLite3 REQUIRED)
endif()
if(NOT SQLite3_FOUND)
  message(STATUS "annr::storage is left out: SQLite was not found")
  return()
endif()

add_library(annr_json INTERFACE)
annr_use_headers(annr_json json nlohmann_json nlohmann_json::nlohmann_json)
target_compile_definitions(annr_json INTERFACE nlohmann=annr_nlohmann)  # As for Eigen.

file(GLOB storage_sources CONFIGURE_DEPENDS cpp/storage/*.cpp)
add_library(annr_storage ${storage_sources})
add_library(annr::storage ALIAS annr_storage)
# CMake 4.3 renamed SQLite's target, and the program that links to us may use another CMake.
target_link_libraries(annr_storage PUBLIC annr PRIVATE "$<BUILD_INTERFACE:annr_internal>"
  "$<BUILD_INTERFACE:annr_json>"
  "$<TARGET_NAME_IF_EXISTS:SQLite3::SQLite3>"
  "$<$<NOT:$<TARGET_EXISTS:SQLite3::SQLite3>>:$<TARGET_NAME_IF_EXISTS:SQLite::SQLite3>>")
target_compile_definitions(annr_storage PRIVATE ANNR_STORAGE_BUILDING)
set_target_properties(annr_storage PROPERTIES EXPORT_NAME storage
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
if(BUILD_SHARED_LIBS)  # It finds libannr beside itself.
  set_property(TARGET annr_storage APPEND PROPERTY INSTALL_RPATH
    "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")
endif()
