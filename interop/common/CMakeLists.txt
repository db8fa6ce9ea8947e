# The benchmarks build it when they need it.
find_library(UDT_LIBRARY udt)
if(UDT_LIBRARY)
  add_executable(peer_copy EXCLUDE_FROM_ALL peer_copy.cpp)
  set_target_properties(peer_copy PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/interop)
  target_link_libraries(peer_copy PRIVATE ${UDT_LIBRARY})
endif()
