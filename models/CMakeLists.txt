file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX "/template/[^/]*$")
add_library(weft_models STATIC ${sources})
target_link_libraries(weft_models PUBLIC weft_kernel)

add_executable(weft main.cpp)
target_link_libraries(weft PRIVATE weft_models weft_cli)
set_target_properties(weft PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# A project of its own. It is here for compile_commands.json, and is built only when named.
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(template EXCLUDE_FROM_ALL)
endif()
