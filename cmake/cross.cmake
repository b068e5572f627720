# A toolchain file for Debian's cross compilers, whose programs run under qemu-user. It needs
# CROSS_TRIPLET, such as s390x-linux-gnu, and CROSS_LIBRARIES, a folder into which that
# architecture's packages were unpacked. scripts/port gives both.
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES CROSS_TRIPLET CROSS_LIBRARIES)
set(CMAKE_SYSTEM_NAME Linux)
string(REGEX MATCH "^[^-]+" CMAKE_SYSTEM_PROCESSOR ${CROSS_TRIPLET})
set(CMAKE_C_COMPILER ${CROSS_TRIPLET}-gcc)

set(cross_lib ${CROSS_LIBRARIES}/usr/lib/${CROSS_TRIPLET})
set(ENV{PKG_CONFIG_LIBDIR} ${cross_lib}/pkgconfig)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${CROSS_LIBRARIES})
set(CMAKE_FIND_ROOT_PATH ${CROSS_LIBRARIES} /usr/${CROSS_TRIPLET})
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_C_STANDARD_INCLUDE_DIRECTORIES ${CROSS_LIBRARIES}/usr/include)
set(CMAKE_EXE_LINKER_FLAGS_INIT "-L${cross_lib} -Wl,-rpath-link,${cross_lib}")
set(CMAKE_SHARED_LINKER_FLAGS_INIT ${CMAKE_EXE_LINKER_FLAGS_INIT})

set(CMAKE_CROSSCOMPILING_EMULATOR qemu-${CMAKE_SYSTEM_PROCESSOR} -L /usr/${CROSS_TRIPLET}
                                  -E LD_LIBRARY_PATH=${cross_lib}
                                  -E GCONV_PATH=${CROSS_LIBRARIES}/gconv)
