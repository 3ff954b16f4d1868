find_package(PkgConfig REQUIRED)
find_package(cereal REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
pkg_check_modules(TOML REQUIRED IMPORTED_TARGET tomlplusplus)
find_path(METIS_INCLUDE_DIR metis.h REQUIRED)
find_library(METIS_LIBRARY metis REQUIRED)

# The engines, which the in-process tests drive.
file(GLOB sources CONFIGURE_DEPENDS
  balance/*.cpp engine/*.cpp input/*.cpp ltsf/*.cpp model/*.cpp placement/*.cpp policies/*.cpp
  queues/*.cpp record/*.cpp settings/*.cpp snapshot/*.cpp sync/*.cpp warp/*.cpp)
add_library(weft_kernel STATIC ${sources})
target_include_directories(weft_kernel PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(weft_kernel PUBLIC weft_comm weft_numa cereal::cereal PRIVATE fmt::fmt ${METIS_LIBRARY})
target_include_directories(weft_kernel SYSTEM PRIVATE ${METIS_INCLUDE_DIR})

# What makes a program of them.
file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp run/*.cpp)
add_library(weft_cli STATIC ${sources})
target_compile_definitions(weft_cli PRIVATE WEFT_VERSION="${PROJECT_VERSION}")
target_compile_options(weft_cli PRIVATE -O1)
target_link_libraries(weft_cli PUBLIC weft_kernel
  PRIVATE CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json spdlog::spdlog PkgConfig::TOML)
