find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
set(python ${Python3_EXECUTABLE} -B)

# One program for each file under a layer's folder.
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(support OBJECT ${support_sources})
target_include_directories(support PUBLIC .)
target_link_libraries(support PUBLIC core PkgConfig::CMOCKA)
file(GLOB unit_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     */*.c)
list(FILTER unit_tests EXCLUDE REGEX "^(support|fuzz|bench)/")
foreach(source IN LISTS unit_tests)
  string(REGEX REPLACE "\\.c$" "" name ${source})
  string(REPLACE "/" "_" program test_${name})
  add_executable(${program} ${source})
  target_link_libraries(${program} PRIVATE support core)
  add_test(NAME ${name} COMMAND ${program})
endforeach()

# These run the program as a user would.
set(patterns cli/*.py)
set(orchardfs $<TARGET_FILE:orchardfs>)
if(CMAKE_CROSSCOMPILING_EMULATOR)
  # The tests find the program by its name, so a script of that name starts the emulator.
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR "' '" emulator)
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/orchardfs
       "#!/bin/sh\nexec '${emulator}' '${PROJECT_BINARY_DIR}/orchardfs' \"$@\"\n")
  set(orchardfs ${CMAKE_CURRENT_BINARY_DIR}/orchardfs)
  execute_process(COMMAND chmod +x ${orchardfs})
elseif(ORCHARDFS_FUSE)
  list(APPEND patterns mount/*.py)
  if(NOT ORCHARDFS_SANITIZE)
    list(APPEND patterns install/*.py)
  endif()
endif()
file(GLOB program_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${patterns})
foreach(source IN LISTS program_tests)
  string(REGEX REPLACE "\\.py$" "" name ${source})
  add_test(NAME ${name} COMMAND ${python} ${CMAKE_CURRENT_SOURCE_DIR}/support/run.py
                                ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${orchardfs})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 900
                       ENVIRONMENT ORCHARDFS_POSIX=$<BOOL:${ORCHARDFS_POSIX}>)
endforeach()
