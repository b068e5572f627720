cmake_minimum_required(VERSION 3.18)
file(STRINGS include/orchardfs/orchardfs.h version_lines REGEX "define ORCHARDFS_VERSION_")
string(REGEX MATCHALL "[0-9]+" version_numbers "${version_lines}")
list(JOIN version_numbers . version)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/orchardfs/orchardfs.h)
project(orchardfs VERSION ${version} LANGUAGES C
        DESCRIPTION "Mount and edit Apple II and early Macintosh disk images")

option(ORCHARDFS_FUSE "Build the mount, which needs libfuse3" ON)
option(ORCHARDFS_TESTS "Build the tests, which need cmocka" OFF)
option(ORCHARDFS_FUZZ "Build the fuzz targets, which need clang" OFF)
option(ORCHARDFS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(-Wall -Wextra)
if(ORCHARDFS_SANITIZE OR ORCHARDFS_FUZZ)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()
if(ORCHARDFS_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
  # Tracing a comparison for each bit of a track leaves little time for anything else.
  set_source_files_properties(src/block/container/woz.c src/block/container/gcr.c
                              src/block/container/sector_code.c src/block/container/mfm.c
                              src/codec/preview/picture.c
                              PROPERTIES COMPILE_OPTIONS -fno-sanitize-coverage=trace-cmp)
endif()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CORE REQUIRED IMPORTED_TARGET zlib libutf8proc libpng)
pkg_check_modules(CLI REQUIRED IMPORTED_TARGET jansson libmd)

# Everything below the front ends. A new file system or container needs no line here.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.c)
list(FILTER core_sources EXCLUDE REGEX "/src/(cli|fuse)/[^/]*$")
add_library(core OBJECT ${core_sources})
target_include_directories(core PUBLIC src include)
target_compile_options(core PRIVATE -Wconversion -Wshadow)
target_link_libraries(core PUBLIC PkgConfig::CORE)

add_library(shared SHARED $<TARGET_OBJECTS:core>)
# The static library is linked into one object first, so that its inner names can be hidden too.
add_custom_command(OUTPUT orchardfs.o DEPENDS core $<TARGET_OBJECTS:core> COMMAND_EXPAND_LISTS
                   COMMAND ${CMAKE_C_COMPILER} -r -nostdlib -o orchardfs.o $<TARGET_OBJECTS:core>
                   COMMAND ${CMAKE_OBJCOPY} --localize-hidden orchardfs.o)
add_library(static STATIC orchardfs.o)
set_target_properties(shared static PROPERTIES OUTPUT_NAME orchardfs LINKER_LANGUAGE C)
set_target_properties(shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_link_libraries(shared PRIVATE PkgConfig::CORE)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
add_executable(orchardfs ${cli_sources})
target_compile_options(orchardfs PRIVATE -Wconversion -Wshadow)
target_link_libraries(orchardfs PRIVATE core PkgConfig::CLI)
find_package(Threads REQUIRED)
target_link_libraries(orchardfs PRIVATE Threads::Threads)
if(ORCHARDFS_FUSE)
  pkg_check_modules(FUSE REQUIRED IMPORTED_TARGET fuse3>=3.10)
  file(GLOB fuse_sources CONFIGURE_DEPENDS src/fuse/*.c)
  list(FILTER fuse_sources EXCLUDE REGEX "absent\\.c$")
  target_sources(orchardfs PRIVATE ${fuse_sources})
  target_link_libraries(orchardfs PRIVATE PkgConfig::FUSE)
else()
  target_sources(orchardfs PRIVATE src/fuse/absent.c)
endif()

include(cmake/install.cmake)

if(ORCHARDFS_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
if(ORCHARDFS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
