# Defines orchardfs::shared and orchardfs::static.
include("${CMAKE_CURRENT_LIST_DIR}/orchardfs-targets.cmake")
