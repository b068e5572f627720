/* The names and numbers that Linux, macOS and FreeBSD spell differently. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#ifdef __linux__
#define HOST_IS_LINUX 1
#else
#define HOST_IS_LINUX 0
#endif

/* Whether the mount may count on two things that only Linux's FUSE gives: a descriptor that does
 * not block, and a way to expire a file's status while a request about it is in hand. Elsewhere
 * that waits for the request's own lock. The POSIX layer on Linux does without, to test this. */
#if defined(__linux__) && !defined(ORCHARDFS_POSIX)
#define FUSE_NEVER_WAITS 1
#else
#define FUSE_NEVER_WAITS 0
#endif

/* Opens a folder only to reach what is in it, which needs no right to read it. */
#ifdef O_PATH
#define OPEN_TO_SEARCH O_PATH
#else
#define OPEN_TO_SEARCH O_SEARCH
#endif

#ifdef __APPLE__
#define st_atim st_atimespec
#define st_ctim st_ctimespec
#define st_mtim st_mtimespec
#endif

/* macOS takes the groups as ints, which have the size of its gid_t. */
#ifdef __APPLE__
#define list_groups(user, group, groups, count) \
    getgrouplist(user, (int)(group), (int *)(groups), count)
#else
#define list_groups getgrouplist
#endif

/* An errno. */
#ifdef ENOATTR
#define NO_SUCH_ATTRIBUTE ENOATTR
#else
#define NO_SUCH_ATTRIBUTE ENODATA
#endif

/* The errno of opening a mount whose driver has died. */
#ifdef __linux__
#define MOUNT_IS_DEAD ENOTCONN
#else
#define MOUNT_IS_DEAD ENXIO
#endif

/* FreeBSD's mount helper ends an option at any comma. */
#ifdef __FreeBSD__
#define MOUNT_OPTIONS_HOLD_COMMAS 0
#else
#define MOUNT_OPTIONS_HOLD_COMMAS 1
#endif

/* What the name of an ordinary extended attribute starts with. */
#ifdef __APPLE__
#define USER_PREFIX ""
#else
#define USER_PREFIX "user."
#endif

/* Flags in a mount's requests: XATTR_CREATE, XATTR_REPLACE, RENAME_NOREPLACE or RENAME_EXCL, and
 * FALLOC_FL_KEEP_SIZE. FreeBSD has no names for them, and its FUSE follows Linux's. */
#ifdef __APPLE__
enum { ATTRIBUTE_MUST_BE_NEW = 2, ATTRIBUTE_MUST_EXIST = 4, RENAME_ONLY_TO_NEW = 4 };
#else
enum { ATTRIBUTE_MUST_BE_NEW = 1, ATTRIBUTE_MUST_EXIST = 2, RENAME_ONLY_TO_NEW = 1 };
#endif
enum { ALLOCATE_KEEPS_SIZE = 1 };
