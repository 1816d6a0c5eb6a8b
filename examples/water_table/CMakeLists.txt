cmake_minimum_required(VERSION 3.21)
project(well LANGUAGES CXX)

find_package(annr REQUIRED COMPONENTS storage)
add_executable(well well.cpp)
target_link_libraries(well PRIVATE annr::storage)
