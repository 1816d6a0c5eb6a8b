cmake_minimum_required(VERSION 3.21)
project(stability LANGUAGES CXX)

set(ANNR_SOURCE "" CACHE PATH "Build annr from this folder instead of finding an installed copy")
if(ANNR_SOURCE)
  add_subdirectory("${ANNR_SOURCE}" annr)
else()
  find_package(annr 0.1 REQUIRED)
endif()

add_executable(stability stability.cpp)
target_link_libraries(stability PRIVATE annr::annr)
