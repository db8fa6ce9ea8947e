# The benchmark builds these when it needs them.
foreach(name pump crowd)
  add_executable(loopback_${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(loopback_${name} PRIVATE haul_net)
endforeach()
# The tests use this one too.
add_library(loopback_stock_buffers MODULE stock_buffers.cpp)
