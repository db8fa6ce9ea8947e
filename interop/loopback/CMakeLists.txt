# The benchmark's own programs. It builds them when it needs them.
foreach(name pump crowd)
  add_executable(loopback_${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(loopback_${name} PRIVATE haul_net)
endforeach()
add_library(loopback_stock_buffers MODULE EXCLUDE_FROM_ALL stock_buffers.cpp)
