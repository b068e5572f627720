/* What the library asks of the host beyond plain files. linux.c answers with all that Linux can
 * tell, and posix.c, where a host can tell less, with what is safe. */
#pragma once

#include "base/buffer.h"
#include "os/dialect.h"

#include <sys/stat.h>
#include <sys/types.h>
#include <time.h>

enum { BOOT_ID_SIZE = 36, LONGEST_COMMAND_SHOWN = 200 };

/* Differs after each start of the machine. All zeros if the system will not say. */
void system_boot_id(uint8_t id[BOOT_ID_SIZE]);

/* Takes or drops an fcntl() lock on all of a file, without waiting. */
bool system_lock_bytes(int descriptor, bool locked);

/* Whether flock() on this file is itself a lock on all its bytes, as on an SMB share. It then keeps
 * out both kinds of lock, even those asked for through the same descriptor. */
bool system_flock_locks_bytes(int descriptor);

/* Appends "process 12 (its command line)" for a holder of either kind of lock on the file, or
 * "another process" if none can be named. */
void system_lock_holder(int descriptor, struct buffer *description);

/* The same for a process that has a file open in a folder, or stands in it. `folder` is the
 * full path of a mount, which must be free to answer. Appends nothing if none can be seen. */
void system_folder_user(const char *folder, struct buffer *description);

/* The process that a running thread belongs to. If that is unknown, the thread itself. */
pid_t system_process_of(pid_t thread);

/* Whether this process was started by that program, directly or by way of a shell. */
bool system_parent_is(const char *program);

/* Appends the full path of what `path` leads to, even if that is a dead or a forbidden mount. */
bool system_resolve(const char *path, struct buffer *resolved);

struct system_mount {
    char type[32];
    uid_t owner; /* of a FUSE mount */
    gid_t group;
    unsigned places; /* at how many this file system is mounted */
};

/* Describes the last mount on a full path, if there is one. */
bool system_find_mount(const char *path, struct system_mount *found);

/* As lstat() in a folder, but it puts no question to a mount of this program, which might have to
 * ask us in turn: that shows as an empty folder, and is `*is_ours`. `device` is the folder's own.
 */
bool system_look_at(int folder, dev_t device, const char *name, struct stat *status, bool *is_ours);

/* Opens a full path to a folder, unless that would enter a mount of this program. Or -1. */
int system_open_folder(const char *path);

/* A clock that only goes forward. */
int64_t system_nanoseconds(void);
#define SECOND INT64_C(1000000000)
#define MILLISECOND (SECOND / 1000)

/* A time that is centuries away wraps, and still differs from its neighbours. */
static inline int64_t nanoseconds_of(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec);
}

/* A signal may end it early. Does nothing for 0 or less. */
void system_sleep(int64_t nanoseconds);

/* A descriptor that becomes readable when the process ends, or -1. */
int system_watch_process(pid_t process);

/* Whether an open folder is on the kind of file system that this program mounts. */
bool system_may_be_our_mount(int folder);

/* Unmounts without a helper, which on Linux only root may. */
bool system_unmount(const char *path);

/* Extended attributes of an open file, as flistxattr(), fgetxattr(), fsetxattr() and
 * fremovexattr(). */
ssize_t system_list_attributes(int descriptor, struct span names);
ssize_t system_get_attribute(int descriptor, const char *name, struct span value);
bool system_set_attribute(int descriptor, const char *name, struct span value);
void system_remove_attribute(int descriptor, const char *name);

/* As fsync() and fdatasync() on Linux: they return once the drive itself has stored the bytes. */
bool system_sync(int descriptor);
bool system_sync_data(int descriptor);

/* Sets room aside for an empty file, where the host can. Fails with errno set. */
bool system_reserve(int descriptor, uint64_t size);

/* Asks for a range to be written out soon, so that a later sync has less to wait for. */
void system_start_writeback(int descriptor, uint64_t offset, uint64_t size);

enum { LARGE_PAGE = 2 << 20 };

/* As malloc() of LARGE_PAGE bytes, which where the host can are one page, and so one fault. */
void *system_allocate_large_page(void);
