# What `cmake --install` puts where, and the Debian package. Installed files refer to one another
# by relative paths, so the prefix may be chosen after the build.
include(CMakePackageConfigHelpers)
set(share ${PROJECT_SOURCE_DIR}/src/share)
set(data ${CMAKE_INSTALL_DATADIR})

install(TARGETS orchardfs)
install(FILES ${share}/completions/orchardfs.bash
        DESTINATION ${data}/bash-completion/completions RENAME orchardfs)
install(FILES ${share}/completions/_orchardfs DESTINATION ${data}/zsh/vendor-completions)
install(FILES ${share}/completions/orchardfs.fish DESTINATION ${data}/fish/vendor_completions.d)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(ORCHARDFS_FUSE)
  # The program knows from its name that mount(8) is calling.
  file(RELATIVE_PATH program ${CMAKE_INSTALL_FULL_SBINDIR} ${CMAKE_INSTALL_FULL_BINDIR}/orchardfs)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)
  file(CREATE_LINK ${program} ${PROJECT_BINARY_DIR}/links/mount.orchardfs SYMBOLIC)
  install(FILES ${PROJECT_BINARY_DIR}/links/mount.orchardfs DESTINATION ${CMAKE_INSTALL_SBINDIR})
  install(PROGRAMS ${share}/orchardfs-open TYPE BIN)
  install(FILES ${share}/orchardfs.desktop DESTINATION ${data}/applications)
  install(FILES ${share}/orchardfs.xml DESTINATION ${data}/mime/packages)
endif()

find_program(SCDOC scdoc)
if(SCDOC)
  set(manual ${PROJECT_SOURCE_DIR}/docs/orchardfs.1.scd)
  add_custom_command(OUTPUT orchardfs.1 COMMAND ${SCDOC} < ${manual} > orchardfs.1 DEPENDS ${manual})
  add_custom_target(manual ALL DEPENDS orchardfs.1)
  install(FILES ${PROJECT_BINARY_DIR}/orchardfs.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
else()
  message(STATUS "scdoc was not found, so there will be no manual page")
endif()

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/orchardfs)
target_link_libraries(static INTERFACE ${CORE_LIBRARIES})
install(TARGETS shared static EXPORT orchardfs-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/orchardfs TYPE INCLUDE)
install(EXPORT orchardfs-targets NAMESPACE orchardfs:: DESTINATION ${package})
write_basic_package_version_file(orchardfs-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${share}/orchardfs-config.cmake ${PROJECT_BINARY_DIR}/orchardfs-config-version.cmake
        DESTINATION ${package})
file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH includedir_from_prefix ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${share}/orchardfs.pc.in orchardfs.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/orchardfs.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
# Debian requires an address. The project has none, so whoever publishes a package gives their own.
set(CPACK_PACKAGE_CONTACT "The orchardfs developers <orchardfs@example.org>"
    CACHE STRING "The Debian package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION "\
Shows a ProDOS, DOS 3.3, Apple Pascal, MFS or HFS disk, or a whole drive
(.hda), as a folder, so that cp copies files in and out with their types and
resource forks. It also reads WOZ, MOOF, NIB, DART and Disk Copy 6 images, and
ShrinkIt, Binary II, StuffIt, Compact Pro, BinHex, MacBinary, AppleSingle and
zip files.

It mounts whole collections, shows old pictures and documents as PNG and text,
reads Japanese and other Macintosh scripts, recovers deleted files, and
creates, checks and repairs disks.")
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian/documents.cmake)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION otherosfs)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "attr, curl")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "xdg-utils, libpng-dev, libutf8proc-dev, zlib1g-dev")
if(ORCHARDFS_FUSE)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS fuse3)
endif()
include(CPack)
