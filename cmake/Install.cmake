# What `cmake --install` copies. The installed files find each other by relative paths, so the
# tree can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(staged ${PROJECT_BINARY_DIR}/to-install)
set(data_dir ${CMAKE_INSTALL_DATADIR}/driftpic)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/driftpic)

install(TARGETS driftpic)
install(TARGETS driftpic_shared EXPORT driftpic INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES include/driftpic.h TYPE INCLUDE)
install(DIRECTORY decks examples DESTINATION ${data_dir})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(FILES README.md TYPE DOC OPTIONAL)
install(FILES LICENSE TYPE DOC RENAME copyright)

install(EXPORT driftpic NAMESPACE driftpic:: DESTINATION ${package_dir} FILE driftpicConfig.cmake)
write_basic_package_version_file(${staged}/driftpicConfigVersion.cmake
  COMPATIBILITY SameMinorVersion)
install(FILES ${staged}/driftpicConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/driftpic.pc.in ${staged}/driftpic.pc @ONLY)
install(FILES ${staged}/driftpic.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# driftpic-plot, once for the build directory and once to install.
set(python_dir ${PROJECT_SOURCE_DIR}/python)
set(venv_dir ${PROJECT_SOURCE_DIR}/.venv)
configure_file(python/driftpic-plot.in ${PROJECT_BINARY_DIR}/driftpic-plot @ONLY)
file(RELATIVE_PATH python_dir
  ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/driftpic/python)
set(venv_dir "")
configure_file(python/driftpic-plot.in ${staged}/driftpic-plot @ONLY)
install(PROGRAMS ${staged}/driftpic-plot TYPE BIN)
install(DIRECTORY python/driftpic_plot DESTINATION ${data_dir}/python
  FILES_MATCHING PATTERN "*.py" PATTERN "__pycache__" EXCLUDE)
