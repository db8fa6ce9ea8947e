# The library that applications link: the layers' objects as one static and one shared library.

set(layers haul_base haul_wire haul_crypto haul_cc haul_core haul_engine haul_net haul_transfer haul_capi)
list(TRANSFORM layers REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)

foreach(kind static shared)
  string(TOUPPER ${kind} type)
  add_library(haul_${kind} ${type} ${objects})
  add_library(haul::${kind} ALIAS haul_${kind})
  add_dependencies(haul_${kind} ${layers})
  set_target_properties(haul_${kind} PROPERTIES OUTPUT_NAME haul EXPORT_NAME ${kind} LINKER_LANGUAGE CXX)
  target_compile_features(haul_${kind} INTERFACE cxx_std_20)
  target_include_directories(haul_${kind} INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                                    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(haul_${kind} PUBLIC haul::needs_asio Threads::Threads
                                     PRIVATE haul::needs_sodium haul::needs_xxhash)
  if(HAUL_WITH_IPSEC_MB)
    target_link_libraries(haul_${kind} PRIVATE haul::needs_ipsec_mb)
  endif()
endforeach()
target_link_libraries(haul_static INTERFACE "$<$<LINK_LANGUAGE:C>:stdc++;m>")

configure_file(cmake/haul.map.in haul.map @ONLY)
set(exports ${CMAKE_CURRENT_BINARY_DIR}/haul.map)
# The soname follows the C interface, not the release.
set_target_properties(haul_shared PROPERTIES SOVERSION 1 VERSION 1.${PROJECT_VERSION} LINK_DEPENDS ${exports})
target_link_options(haul_shared PRIVATE LINKER:--version-script=${exports})

add_library(haul_haul INTERFACE)
add_library(haul::haul ALIAS haul_haul)
set_target_properties(haul_haul PROPERTIES EXPORT_NAME haul)
if(BUILD_SHARED_LIBS)
  target_link_libraries(haul_haul INTERFACE haul_shared)
else()
  target_link_libraries(haul_haul INTERFACE haul_static)
endif()
