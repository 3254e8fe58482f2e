# The Debian package, of all that `make install` installs.
set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL Unspecified)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_MAINTAINER "The subsum maintainers")
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_COMPRESSION_TYPE zstd)
set(CPACK_PACKAGE_DESCRIPTION
  "It reads event rows once, in fixed memory, and keeps a small sketch. This package
has the command, and the libraries for C and C++.")

set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS tzdata)
# What a program needs to link the static C++ libraries.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
  "libarchive-dev, libbz2-dev, libcctz-dev, libfmt-dev, libhwy-dev, libisal-dev, liblz4-dev, \
liblzma-dev, libre2-dev, libsimdjson-dev, libsqlite3-dev, libzstd-dev, nettle-dev, zlib1g-dev")

include(CPack)
