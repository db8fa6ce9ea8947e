# "cpack" in the build folder makes one .deb with the command and the library.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The haul project" CACHE STRING "The maintainer that the .deb names")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "A command that moves files and measures links, and a library for C++ and C.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
# "haul cp" starts its far end through ssh. The rest is only for building against the library.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS openssh-client)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libasio-dev, libsodium-dev, libxxhash-dev")
if(TARGET haul::needs_ipsec_mb)
  string(APPEND CPACK_DEBIAN_PACKAGE_SUGGESTS ", libipsec-mb-dev")
endif()
include(CPack)
