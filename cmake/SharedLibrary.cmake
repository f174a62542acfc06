# libdriftpic.so. It exports the functions that the public header declares, and nothing else.
set(public_header ${PROJECT_SOURCE_DIR}/include/driftpic.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${public_header})
file(READ ${public_header} header_text)
string(REGEX MATCHALL "\n[a-z][a-z0-9_ ]*[ *]dp_[a-z0-9_]+\\(" public_functions "${header_text}")
list(TRANSFORM public_functions REPLACE ".*[ *](dp_[a-z0-9_]+)\\($" "\\1")

set(exports ${PROJECT_BINARY_DIR}/library/exports.map)
file(CONFIGURE OUTPUT ${exports} CONTENT "{ global: ${public_functions}; local: *; };\n")

# All of the code comes from static libraries, but CMake wants one source.
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/library/api.c CONTENT "#include <driftpic.h>\n")
add_library(driftpic_shared SHARED ${PROJECT_BINARY_DIR}/library/api.c)
target_link_libraries(driftpic_shared PRIVATE driftpic_core ${cuda_backend})
target_include_directories(driftpic_shared INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
list(TRANSFORM public_functions PREPEND "LINKER:--undefined=" OUTPUT_VARIABLE keep_public)
target_link_options(driftpic_shared PRIVATE ${keep_public} LINKER:--version-script=${exports})
set_target_properties(driftpic_shared PROPERTIES
  OUTPUT_NAME driftpic EXPORT_NAME driftpic LINK_DEPENDS ${exports}
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
