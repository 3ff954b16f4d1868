# Finds the libraries. Each becomes a target weft_with_NAME, which weft_use() links.
# docs/install.md repeats the versions, and test/e2e/test_configure.py holds the two together.
include(${CMAKE_CURRENT_LIST_DIR}/find_libraries.cmake)

find_package(Threads REQUIRED)
# Before version 2.34 it is apart from the C library.
weft_adopt(dl ${CMAKE_DL_LIBS})
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI 3.0 COMPONENTS CXX)
if(NOT MPI_CXX_FOUND)
  message(FATAL_ERROR "Weft needs MPI 3.0 or later. Load your site's module, so that mpicxx is on PATH, or give "
    "-DMPI_CXX_COMPILER=PATH_OF_MPICXX. Then configure an empty build folder.")
endif()
weft_adopt(MPI MPI::MPI_CXX)

weft_need(fmt 8.1 TARGET fmt::fmt HEADER fmt/format.h VERSION_IN fmt/base.h fmt/core.h DEFINE FMT_HEADER_ONLY)
weft_need(spdlog 1.9 TARGET spdlog::spdlog HEADER spdlog/logger.h VERSION_IN spdlog/version.h)
weft_need(CLI11 2.1 TARGET CLI11::CLI11 HEADER CLI/CLI.hpp VERSION_IN CLI/Version.hpp)
weft_need(cereal 1.3.1 TARGET cereal::cereal HEADER cereal/cereal.hpp VERSION_IN cereal/version.hpp)
weft_need(nlohmann_json 3.10 TARGET nlohmann_json::nlohmann_json HEADER nlohmann/json.hpp
  VERSION_IN nlohmann/detail/abi_macros.hpp nlohmann/json.hpp)
weft_need(tomlplusplus 3.0 TARGET tomlplusplus::tomlplusplus HEADER toml++/toml.h
  VERSION_IN toml++/impl/version.hpp toml++/impl/version.h toml++/toml_version.h)
if(WEFT_TESTS)
  weft_need(Catch2 2.13 TARGET Catch2::Catch2 HEADER catch2/catch.hpp VERSION_IN catch2/catch.hpp
    OR "leave the tests out with -DWEFT_TESTS=OFF")
endif()

# Upstream's spdlog has a copy of fmt inside, and Debian's uses the one beside it.
if(WEFT_spdlog_HEADERS AND NOT EXISTS ${WEFT_spdlog_HEADERS}/spdlog/fmt/bundled)
  target_compile_definitions(weft_with_spdlog INTERFACE SPDLOG_FMT_EXTERNAL)
  target_link_libraries(weft_with_spdlog INTERFACE weft_with_fmt)
endif()

weft_want(hwloc 2.1 LIBRARY hwloc HEADER hwloc.h CALL "hwloc_get_api_version()"
  IS_RECENT "HWLOC_API_VERSION >= 0x00020100"
  LOST "CPUs and NUMA nodes are read from /sys, and HWLOC_SYNTHETIC has no effect")
weft_want(libnuma "" LIBRARY numa HEADER numaif.h CALL "mbind(nullptr, 0, 0, nullptr, 0, 0)"
  LOST "nothing is lost, since memory is then placed through Linux's own calls")
# From 5.2 on, upstream's METIS leaves GKlib for its users to link.
weft_want(METIS 5.1 LIBRARY metis PERHAPS_WITH GKlib HEADER metis.h CALL "METIS_SetDefaultOptions(nullptr)"
  LINKS METIS_PartGraphRecursive IS_RECENT "METIS_VER_MAJOR * 100 + METIS_VER_MINOR >= 501"
  LOST "weft partition, --shard-profile and --balance mincut are refused, but --partition FILE works")
weft_want(zlib 1.2.9 LIBRARY z HEADER zlib.h CALL "crc32_z(0, nullptr, 0)"
  LOST "gzip input is refused, and the checksums of checkpoints take longer")

get_property(lost GLOBAL PROPERTY WEFT_LOST)
configure_file(${CMAKE_CURRENT_LIST_DIR}/weft_libraries.hpp.in generated/weft_libraries.hpp @ONLY)
include_directories(${PROJECT_BINARY_DIR}/generated)
