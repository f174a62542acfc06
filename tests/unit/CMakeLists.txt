# Each file is one Check program: it defines add_tests(), and unit.h supplies main().
file(GLOB unit_sources CONFIGURE_DEPENDS *.c)
foreach(source ${unit_sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE driftpic_core driftpic_no_cuda PkgConfig::CHECK)
  target_compile_definitions(${name} PRIVATE DP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  add_test(NAME ${name} COMMAND ${name})
endforeach()
