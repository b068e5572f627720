# CPack runs this on the files that it is about to pack. Debian's policy asks for a changelog, and
# for that and the manual page to be compressed.
set(share ${CPACK_TEMPORARY_DIRECTORY}${CPACK_PACKAGING_INSTALL_PREFIX}/share)
set(changelog ${share}/doc/orchardfs/changelog)

string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${changelog} "\
orchardfs (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium

  * Version ${CPACK_PACKAGE_VERSION}. The source's git log lists the changes.

 -- ${CPACK_PACKAGE_CONTACT}  ${date}
")

file(GLOB manual_pages ${share}/man/man1/*.1)
execute_process(COMMAND gzip -9n ${changelog} ${manual_pages} COMMAND_ERROR_IS_FATAL ANY)
