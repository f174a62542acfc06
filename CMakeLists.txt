cmake_minimum_required(VERSION 3.22)
project(driftpic VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Particle-in-cell code for relativistically drifting plasma")

option(DRIFTPIC_CUDA "Build the CUDA back end if nvcc is found" ON)
option(DRIFTPIC_TESTS "Build the tests and the CUDA emulator" ON)
option(DRIFTPIC_WERROR "Treat warnings as errors" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

set(MPI_CXX_SKIP_MPICXX ON)
set(HDF5_PREFER_PARALLEL ON)
find_package(MPI REQUIRED COMPONENTS C)
find_package(OpenMP REQUIRED COMPONENTS C)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3 fftw3f)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_search_module(LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)

add_library(driftpic_warnings INTERFACE)
target_compile_options(driftpic_warnings INTERFACE
  $<$<COMPILE_LANGUAGE:C,CXX>:-Wall -Wextra -Wshadow $<$<BOOL:${DRIFTPIC_WERROR}>:-Werror>>)

# What every source of the project compiles with.
add_library(driftpic_common INTERFACE)
target_include_directories(driftpic_common INTERFACE include src)
target_compile_definitions(driftpic_common INTERFACE
  _GNU_SOURCE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX DP_VERSION="${PROJECT_VERSION}")
target_link_libraries(driftpic_common INTERFACE driftpic_warnings MPI::MPI_C OpenMP::OpenMP_C
  HDF5::HDF5 ZLIB::ZLIB PkgConfig::FFTW PkgConfig::JANSSON PkgConfig::LUA m)

# Everything but the command line and a CUDA back end. Whoever links it adds cuda/, built by nvcc
# or for the emulator, or else driftpic_no_cuda.
file(GLOB core_sources CONFIGURE_DEPENDS
  src/base/*.c src/deck/*.c src/method/*.c src/domain/*.c src/backend/*.c src/sim/*.c src/io/*.c)
list(FILTER core_sources EXCLUDE REGEX "no_cuda\\.c$")
add_library(driftpic_core STATIC ${core_sources})
target_link_libraries(driftpic_core PUBLIC driftpic_common)
add_subdirectory(src/cpu)

add_library(driftpic_no_cuda OBJECT src/backend/no_cuda.c)
target_link_libraries(driftpic_no_cuda PUBLIC driftpic_common)

set(cuda_backend driftpic_no_cuda)
if(DRIFTPIC_CUDA AND EXISTS ${PROJECT_SOURCE_DIR}/cuda/CMakeLists.txt)
  add_subdirectory(cuda)
  if(TARGET driftpic_cuda)
    set(cuda_backend driftpic_cuda)
  endif()
endif()

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
if(cli_sources)
  add_library(driftpic_cli OBJECT ${cli_sources})
  target_link_libraries(driftpic_cli PUBLIC driftpic_common)
  add_executable(driftpic)
  target_link_libraries(driftpic PRIVATE driftpic_cli driftpic_core ${cuda_backend})
endif()

if(DRIFTPIC_TESTS)
  enable_testing()
  pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)
  add_subdirectory(tests/unit)
  if(EXISTS ${PROJECT_SOURCE_DIR}/tests/emulator/CMakeLists.txt)
    add_subdirectory(tests/emulator)
  endif()
endif()
