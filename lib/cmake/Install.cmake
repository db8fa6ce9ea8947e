# The library's installed form: headers, the CMake package and the pkg-config file.

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/haul)

install(TARGETS haul_static haul_shared haul_haul EXPORT haulTargets)
install(DIRECTORY include/haul TYPE INCLUDE)
install(EXPORT haulTargets NAMESPACE haul:: DESTINATION ${package_dir})

configure_file(cmake/haulConfig.cmake.in haulConfig.cmake @ONLY)
write_basic_package_version_file(haulConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/haulDependencies.cmake ${CMAKE_CURRENT_BINARY_DIR}/haulConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/haulConfigVersion.cmake DESTINATION ${package_dir})

# Paths are relative to the file, so that "cmake --install --prefix" and a move both work.
file(RELATIVE_PATH prefix_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" prefix_from_pc ${prefix_from_pc})
file(RELATIVE_PATH include_from_prefix ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(HAUL_WITH_IPSEC_MB)
  set(ipsec_mb_flag -lIPSec_MB)
endif()
configure_file(cmake/haul.pc.in haul.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/haul.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
