# What haul's headers and its static library need, for haul's own build and for find_package(haul).
# Leaves the Debian names of what it cannot find in haul_missing, and Asio's version in haul_asio_version.

set(haul_missing "")

function(haul_find name package)
  cmake_parse_arguments(wanted "" "HEADER;LIBRARY" "" ${ARGN})
  string(TOUPPER ${name} prefix)
  if(wanted_HEADER)
    find_path(${prefix}_INCLUDE_DIR ${wanted_HEADER})
  endif()
  if(wanted_LIBRARY)
    find_library(${prefix}_LIBRARY ${wanted_LIBRARY})
  endif()
  if((wanted_HEADER AND NOT ${prefix}_INCLUDE_DIR) OR (wanted_LIBRARY AND NOT ${prefix}_LIBRARY))
    set(haul_missing ${haul_missing} ${package} PARENT_SCOPE)
  elseif(NOT TARGET haul::needs_${name})
    add_library(haul::needs_${name} INTERFACE IMPORTED GLOBAL)
    target_include_directories(haul::needs_${name} INTERFACE ${${prefix}_INCLUDE_DIR})
    target_link_libraries(haul::needs_${name} INTERFACE ${${prefix}_LIBRARY})
  endif()
endfunction()

find_package(Threads REQUIRED)
haul_find(asio libasio-dev HEADER asio/cancellation_signal.hpp)
haul_find(sodium libsodium-dev HEADER sodium.h LIBRARY sodium)
haul_find(xxhash libxxhash-dev HEADER xxhash.h LIBRARY xxhash)
if(HAUL_WITH_IPSEC_MB)
  haul_find(ipsec_mb libipsec-mb-dev HEADER intel-ipsec-mb.h LIBRARY IPSec_MB)
endif()

if(TARGET haul::needs_asio)
  file(STRINGS ${ASIO_INCLUDE_DIR}/asio/version.hpp haul_asio_version REGEX "^#define ASIO_VERSION ")
  string(REGEX MATCH "[0-9]+" haul_asio_version "${haul_asio_version}")
  # Asio 1.22 does not see that Clang has standard coroutines.
  set_property(TARGET haul::needs_asio PROPERTY INTERFACE_COMPILE_DEFINITIONS
               "$<$<COMPILE_LANG_AND_ID:CXX,Clang>:ASIO_HAS_CO_AWAIT;ASIO_HAS_STD_COROUTINE>")
endif()
