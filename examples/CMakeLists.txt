# A project of its own: copy this folder anywhere, and build it against an installed haul.
cmake_minimum_required(VERSION 3.22)
project(haul_examples LANGUAGES C CXX)

if(NOT TARGET haul::haul)
  find_package(haul 0.1 REQUIRED)
endif()

foreach(source echo_server.cpp echo_client.cpp send_files.cpp custom_controller.cpp poll_client.cpp c_client.c)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE haul::haul)
endforeach()
