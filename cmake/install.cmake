# The install rules, the files that find_package and pkg-config read, and the Debian package.
# Every installed file finds the others by a relative path, so a prefix can be moved.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/weft)
set(data_folder ${CMAKE_INSTALL_DATADIR}/weft)

install(TARGETS weft_api weft_cli weft_kernel weft_comm weft_numa EXPORT weft
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY kernel/include/weft TYPE INCLUDE)
install(DIRECTORY models/template DESTINATION ${data_folder} PATTERN build EXCLUDE)
install(DIRECTORY scripts/slurm DESTINATION ${data_folder} USE_SOURCE_PERMISSIONS)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
if(TARGET weft)
  install(TARGETS weft)
  install(DIRECTORY configs DESTINATION ${data_folder})
endif()

install(EXPORT weft NAMESPACE weft:: FILE weft-targets.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(weft-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/weft-config.cmake ${PROJECT_BINARY_DIR}/weft-config-version.cmake
  DESTINATION ${cmake_folder})

# The .pc file names its libraries itself: `Requires` would hand their compiler flags to the user.
find_package(cereal REQUIRED)
get_target_property(cereal_folders cereal::cereal INTERFACE_INCLUDE_DIRECTORIES)
list(TRANSFORM cereal_folders PREPEND -I)
list(JOIN cereal_folders " " pc_includes)
find_package(PkgConfig REQUIRED)
pkg_check_modules(WEFT_LINKED REQUIRED spdlog fmt tomlplusplus hwloc numa zlib)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
string(JOIN " " pc_libraries ${WEFT_LINKED_LDFLAGS} ${METIS_LIBRARY} ${MPI_CXX_LINK_FLAGS} ${MPI_CXX_LIBRARIES})
file(RELATIVE_PATH pc_to_headers ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/weft.pc.in weft.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/weft.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Weft authors" CACHE STRING "The package's maintainer, as NAME <ADDRESS>")
  set(CPACK_PACKAGE_DESCRIPTION "Time Warp on threads and MPI ranks: the weft program with its models,
and the C++20 library for writing others.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  # dpkg-shlibdeps adds what the program loads. These are what building a model and starting ranks need.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS libcereal-dev libfmt-dev libhwloc-dev libmetis-dev libnuma-dev
    libopenmpi-dev libspdlog-dev libtomlplusplus-dev openmpi-bin pkg-config zlib1g-dev)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake (>= 3.22), g++ (>= 4:12), make")
  include(CPack)
endif()
