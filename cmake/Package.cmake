# The Debian package: "driftpic" from a build without CUDA, which needs nothing from NVIDIA, and
# "driftpic-cuda" from a build with it, which depends on the NVIDIA libraries that it links.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "driftpic" CACHE STRING "The package's Maintainer field")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "An electromagnetic particle-in-cell code that is free of the numerical
Cerenkov instability, with Lua decks and openPMD output.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3, python3-numpy, python3-h5py, python3-matplotlib")

# Open MPI needs its launcher's helpers even for one rank.
if(MPI_C_LIBRARIES MATCHES "mpich")
  set(depends mpich)
else()
  set(depends openmpi-bin)
endif()

# dpkg-shlibdeps knows nothing of a toolkit that came from NVIDIA's installer, so name its parts.
if(DRIFTPIC_HAS_CUDA)
  find_package(CUDAToolkit REQUIRED QUIET)
  file(REAL_PATH ${CUDA_cufft_LIBRARY} cufft_file)
  string(REGEX REPLACE ".*\\.so\\.([0-9]+).*" "\\1" cufft_major ${cufft_file})
  list(APPEND depends
    "libcufft-${CUDAToolkit_VERSION_MAJOR}-${CUDAToolkit_VERSION_MINOR} | libcufft${cufft_major}")
  get_target_property(cuda_libraries driftpic_cuda INTERFACE_LINK_LIBRARIES)
  if(cuda_libraries MATCHES "libnccl")
    list(APPEND depends libnccl2)
  endif()
  set(CPACK_DEBIAN_PACKAGE_NAME driftpic-cuda)
  set(CPACK_DEBIAN_PACKAGE_PROVIDES driftpic)
  set(CPACK_DEBIAN_PACKAGE_CONFLICTS driftpic)
  set(CPACK_DEBIAN_PACKAGE_REPLACES driftpic)
endif()
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)

include(CPack)
