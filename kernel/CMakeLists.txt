# The engines, which the in-process tests drive.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS
  api/*.cpp base/*.cpp core/*.cpp sequential/*.cpp timewarp/*.cpp daemon/inputs/*.cpp daemon/checkpoint/*.cpp)
add_library(weft_kernel STATIC ${sources})
target_include_directories(weft_kernel PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(weft_kernel PUBLIC weft_comm weft_numa $<BUILD_INTERFACE:weft_with_cereal>)
weft_use(weft_kernel fmt zlib METIS dl)
# For core/faults/lock_hooks.cpp, which must be an object of its own.
set(wrapped __cxa_guard_acquire __cxa_guard_release __cxa_guard_abort pthread_once
  pthread_mutex_lock pthread_mutex_trylock pthread_mutex_unlock)
list(JOIN wrapped ",--wrap=" wrapped)
set(WEFT_LOCK_HOOKS "-Wl,--undefined=__wrap_pthread_once,--wrap=${wrapped}" CACHE INTERNAL "")
target_link_options(weft_kernel INTERFACE ${WEFT_LOCK_HOOKS})
set_source_files_properties(core/faults/lock_hooks.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# What makes a program of them.
file(GLOB sources CONFIGURE_DEPENDS
  daemon/process/*.cpp daemon/study/*.cpp daemon/summary/*.cpp daemon/control/*.cpp daemon/dispatch/*.cpp
  daemon/run/*.cpp tools/*.cpp cli/*.cpp)
add_library(weft_cli STATIC ${sources})
target_compile_definitions(weft_cli PRIVATE WEFT_VERSION="${PROJECT_VERSION}")
# None of this is hot, and its libraries are slow to optimise.
target_compile_options(weft_cli PRIVATE $<$<CONFIG:Release,RelWithDebInfo>:-O1>)
target_link_libraries(weft_cli PUBLIC weft_kernel)
weft_use(weft_cli fmt spdlog tomlplusplus CLI11 nlohmann_json)
# spdlog may bring a copy of fmt, of another version.
set_source_files_properties(daemon/process/log.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# weft::weft, for a user's model: the public headers and the libraries, without the include paths above.
add_library(weft_api INTERFACE)
add_library(weft::weft ALIAS weft_api)
set_target_properties(weft_api PROPERTIES EXPORT_NAME weft)
target_include_directories(weft_api INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_features(weft_api INTERFACE cxx_std_20)
target_compile_options(weft_api INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off>)
target_link_libraries(weft_api INTERFACE $<BUILD_INTERFACE:weft_with_cereal> $<LINK_ONLY:weft_cli>)
target_link_options(weft_api INTERFACE ${WEFT_LOCK_HOOKS})
if(WEFT_SANITIZE)
  target_link_options(weft_api INTERFACE -fsanitize=${WEFT_SANITIZE})
endif()
