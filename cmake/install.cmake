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

# The Python package has a folder to itself, for PYTHONPATH or pip. Under /usr, Debian's Python finds the link.
install(DIRECTORY scripts/python DESTINATION ${data_folder} USE_SOURCE_PERMISSIONS
  PATTERN __pycache__ EXCLUDE PATTERN .mypy_cache EXCLUDE)
set(python_folder lib/python3/dist-packages)
file(RELATIVE_PATH to_python ${CMAKE_INSTALL_PREFIX}/${python_folder} ${CMAKE_INSTALL_FULL_DATADIR}/weft/python/weft)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python_link)
file(CREATE_LINK ${to_python} ${PROJECT_BINARY_DIR}/python_link/weft SYMBOLIC RESULT linking)
if(linking EQUAL 0)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/python_link/ DESTINATION ${python_folder})
endif()

# The program and a user's model find libraries outside the system's folders without LD_LIBRARY_PATH.
get_property(linked GLOBAL PROPERTY WEFT_LINKED)
list(REVERSE linked)
list(REMOVE_DUPLICATES linked)
list(REVERSE linked)
set(run_path "")
foreach(item IN LISTS linked)
  cmake_path(GET item PARENT_PATH folder)
  if(item MATCHES "^/.*\\.so" AND NOT folder IN_LIST run_path
     AND NOT folder MATCHES "^(/usr)?/lib(64|/${CMAKE_LIBRARY_ARCHITECTURE})?$")
    list(APPEND run_path ${folder})
  endif()
endforeach()

# The public headers include cereal's. A copy that lies in the source or the build folder goes with them.
get_property(cereal_folders TARGET weft_with_cereal PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
if(NOT cereal_folders)
  get_property(cereal_folders TARGET cereal::cereal PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  list(TRANSFORM cereal_folders REPLACE "^\\$<BUILD_INTERFACE:(.*)>$" "\\1")
endif()
list(GET cereal_folders 0 cereal_folder)
cmake_path(IS_PREFIX CMAKE_SOURCE_DIR ${cereal_folder} NORMALIZE in_source)
cmake_path(IS_PREFIX CMAKE_BINARY_DIR ${cereal_folder} NORMALIZE in_build)
if(in_source OR in_build)
  file(REAL_PATH ${cereal_folder}/cereal headers)
  install(DIRECTORY ${headers}/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/weft/third_party/cereal)
  set(cereal_folder ${CMAKE_INSTALL_INCLUDEDIR}/weft/third_party)
  set(pc_cereal "\${includedir}/weft/third_party")
else()
  set(pc_cereal ${cereal_folder})
endif()
target_include_directories(weft_api INTERFACE $<INSTALL_INTERFACE:${cereal_folder}>)
if(WEFT_BUNDLE)
  install(DIRECTORY ${WEFT_BUNDLE}/licences/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/third_party)
endif()

if(TARGET weft)
  set_property(TARGET weft APPEND PROPERTY INSTALL_RPATH ${run_path})
  install(TARGETS weft)
  install(DIRECTORY configs DESTINATION ${data_folder})
endif()

install(EXPORT weft NAMESPACE weft:: FILE weft-targets.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(weft-config-version.cmake COMPATIBILITY SameMinorVersion)
configure_file(cmake/weft-config.cmake.in weft-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/weft-config.cmake ${PROJECT_BINARY_DIR}/weft-config-version.cmake
  DESTINATION ${cmake_folder})

# The .pc file names its libraries itself: `Requires` would hand their compiler flags to the user.
list(TRANSFORM run_path PREPEND -Wl,-rpath, OUTPUT_VARIABLE pc_run_path)
set(pc_libraries ${linked} ${pc_run_path})
list(TRANSFORM pc_libraries REPLACE " " "\\\\ ")
string(REPLACE " " "\\ " pc_cereal "${pc_cereal}")
string(JOIN " " pc_libraries ${pc_libraries} ${MPI_CXX_LINK_FLAGS})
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
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake (>= 3.22), g++ (>= 4:12), make, python3-pandas")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-matplotlib)
  include(CPack)
endif()
