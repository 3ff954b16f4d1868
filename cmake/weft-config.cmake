# find_package(weft) reads this, and gets weft::weft. The libraries are static, so it finds theirs too.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(MPI COMPONENTS CXX)
find_dependency(cereal)
find_dependency(fmt)
find_dependency(spdlog)
find_dependency(PkgConfig)

pkg_check_modules(WEFT_HWLOC QUIET IMPORTED_TARGET hwloc>=2.1)
pkg_check_modules(WEFT_LIBNUMA QUIET IMPORTED_TARGET numa)
pkg_check_modules(WEFT_TOML QUIET IMPORTED_TARGET tomlplusplus)
if(NOT (WEFT_HWLOC_FOUND AND WEFT_LIBNUMA_FOUND AND WEFT_TOML_FOUND))
  set(weft_FOUND FALSE)
  set(weft_NOT_FOUND_MESSAGE "pkg-config must find hwloc (2.1 or later), numa and tomlplusplus")
  return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/weft-targets.cmake)
