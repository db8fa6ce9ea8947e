# An application that takes haul's source into its own build. FetchContent ends in add_subdirectory().
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(haul GIT_REPOSITORY ${HAUL_URL} GIT_TAG ${HAUL_COMMIT})
FetchContent_MakeAvailable(haul)

add_library(consumer OBJECT consumer.cpp)
target_link_libraries(consumer PRIVATE haul::haul)
foreach(kind static shared)
  add_executable(consumer_${kind} $<TARGET_OBJECTS:consumer>)
  target_link_libraries(consumer_${kind} PRIVATE haul::${kind})
endforeach()
