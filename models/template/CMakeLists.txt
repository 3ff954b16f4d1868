# Copy this folder, then: cmake -B build && cmake --build build && build/my_model run --end 1000
# For a Weft outside the usual places, add -DCMAKE_PREFIX_PATH=PREFIX to the first command.
cmake_minimum_required(VERSION 3.22)
project(my_model LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# An enclosing project may have fetched Weft already.
if(NOT TARGET weft::weft)
  find_package(weft REQUIRED)
endif()

add_executable(my_model my_model.cpp)
target_link_libraries(my_model PRIVATE weft::weft)
