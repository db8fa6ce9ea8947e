find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(fmt REQUIRED)
find_package(spdlog REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
# The parser runs once, and takes three times as long to compile with optimisation.
set_source_files_properties(common/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)
# All but main() is a library, so that tests can link it.
add_library(haul_tools STATIC ${sources})
set_target_properties(haul_tools PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
target_include_directories(haul_tools PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(haul_tools PUBLIC haul_transfer haul_sim nlohmann_json::nlohmann_json fmt::fmt
                                 PRIVATE CLI11::CLI11 spdlog::spdlog)

add_executable(haul_command main.cpp)
set_target_properties(haul_command PROPERTIES OUTPUT_NAME haul RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_definitions(haul_command PRIVATE HAUL_VERSION="${PROJECT_VERSION}")
target_link_libraries(haul_command PRIVATE haul_tools)
install(TARGETS haul_command)
add_subdirectory(manual)
