find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

# One GoogleTest program per folder.
function(haul_tests name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(${name}_tests ${sources})
  target_include_directories(${name}_tests PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${name}_tests PRIVATE HAUL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # The work is in the library; optimising the assertions only slows the build.
  target_compile_options(${name}_tests PRIVATE -O0)
  target_link_libraries(${name}_tests PRIVATE GTest::gtest_main ${ARGN})
  add_test(NAME ${name} COMMAND ${name}_tests --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES LABELS unit TIMEOUT 600)
endfunction()

add_library(connection_pair STATIC support/pair.cpp)
target_include_directories(connection_pair PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(connection_pair PUBLIC haul_core haul_router)

haul_tests(base haul_base)
haul_tests(wire haul_wire)
haul_tests(crypto haul_crypto nlohmann_json::nlohmann_json)
haul_tests(cc haul_cc)
haul_tests(core connection_pair)
haul_tests(router haul_router)
haul_tests(sim haul_sim)
haul_tests(net haul_net OpenSSL::SSL)
haul_tests(transfer haul_transfer)
haul_tests(embedding haul_capi haul_engine)
haul_tests(tools haul_tools)
add_subdirectory(fuzz)

# The built command, run as a user runs it. One unittest module per file.
file(GLOB scripts CONFIGURE_DEPENDS e2e/test_*.py)
foreach(script ${scripts})
  get_filename_component(module ${script} NAME_WE)
  string(REPLACE "test_" "e2e_" name ${module})
  add_test(NAME ${name} COMMAND Python3::Interpreter -B -m unittest -v ${module}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/e2e)
  set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 600
                       ENVIRONMENT "HAUL=$<TARGET_FILE:haul_command>;HAUL_BUILD_DIR=${PROJECT_BINARY_DIR}")
endforeach()

add_executable(sweep sweep/sweep.cpp)
target_include_directories(sweep PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(sweep PRIVATE haul_sim)
