# The libraries that every build needs. cuda/ finds its own.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C)
find_package(OpenMP REQUIRED COMPONENTS C)
find_package(ZLIB REQUIRED)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The HDF5 in ${HDF5_INCLUDE_DIRS} was built without MPI. Install a parallel "
    "one (Debian: libhdf5-openmpi-dev), then configure a new build directory with -DHDF5_ROOT=DIR.")
endif()

find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3 fftw3f)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

# Lua's own distribution has no pkg-config file, so a build from source is found by its files.
pkg_search_module(LUA IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
if(NOT TARGET PkgConfig::LUA)
  find_package(Lua 5.4 REQUIRED)
  add_library(PkgConfig::LUA INTERFACE IMPORTED)
  target_include_directories(PkgConfig::LUA INTERFACE ${LUA_INCLUDE_DIR})
  target_link_libraries(PkgConfig::LUA INTERFACE ${LUA_LIBRARIES} ${CMAKE_DL_LIBS})
endif()

find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
