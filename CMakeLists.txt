cmake_minimum_required(VERSION 3.18)
project(pseqdb LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

# Fused multiply-adds round differently from one processor to the next.
add_compile_options(-ffp-contract=off)
include_directories(${PROJECT_SOURCE_DIR})

include(cmake/modules.cmake)
file(GLOB module_lists CONFIGURE_DEPENDS */native/*/module.cmake)
foreach(module_list ${module_lists})
  include(${module_list})
endforeach()
