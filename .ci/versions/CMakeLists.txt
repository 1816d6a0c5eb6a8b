# Programs that ask for an earlier release must find this one, and those for a later one must not.
cmake_minimum_required(VERSION 3.21)
project(versions CXX)

foreach(version 0.1 0.2 0.3)
  find_package(annr ${version} REQUIRED)
endforeach()
find_package(annr 99 QUIET)
if(annr_FOUND)
  message(FATAL_ERROR "annr ${annr_VERSION} passes for version 99")
endif()
