/* The little that the POSIX layer needs beyond POSIX: mounts, the end of a process, and the
 * machine's start. macOS and FreeBSD come first. Linux gives the same and no more, so that the
 * layer can be tested there. */
#include "os/posix_host.h"

#include "base/io.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <unistd.h>

static void add_mount(struct buffer *mounts, const char *path, uid_t owner, gid_t group)
{
    struct listed_mount mount = {.about = {OUR_MOUNT_TYPE, owner, group, .places = 1}};

    snprintf(mount.path, sizeof mount.path, "%s", path);
    BUFFER_PUSH(mounts, mount);
}

#ifndef __linux__

#include <sys/event.h>
#include <sys/sysctl.h>

void system_boot_id(uint8_t id[BOOT_ID_SIZE])
{
#ifdef __APPLE__
    const char *name = "kern.bootsessionuuid";
#else
    const char *name = "kern.boot_id";
#endif
    uint8_t value[2 * BOOT_ID_SIZE] = {0};
    size_t size = sizeof value;

    memset(id, 0, BOOT_ID_SIZE);
    if (sysctlbyname(name, value, &size, NULL, 0) == 0)
        memcpy(id, value, BOOT_ID_SIZE);
}

int system_watch_process(pid_t process)
{
    struct kevent end = {
        .ident = (uintptr_t)process, .filter = EVFILT_PROC, .flags = EV_ADD, .fflags = NOTE_EXIT};

    int queue = kqueue();
    if (queue >= 0 && kevent(queue, &end, 1, NULL, 0, NULL) != 0) {
        close(queue);
        return -1;
    }
    return queue;
}

/* macFUSE does not show which program serves a mount, so each of its mounts may be ours. */
static bool is_our_type(const char *type)
{
    /* FreeBSD cuts a type to 15 letters. */
    return strncmp(type, "fusefs.orchardfs", MFSNAMELEN - 1) == 0 || strcmp(type, "macfuse") == 0;
}

void host_list_our_mounts(struct buffer *mounts)
{
    struct statfs *table;
    int count = getmntinfo(&table, MNT_NOWAIT);

    for (int i = 0; i < count; i++)
        if (is_our_type(table[i].f_fstypename))
            add_mount(mounts, table[i].f_mntonname, table[i].f_owner, getgid());
}

bool system_may_be_our_mount(int folder)
{
    struct statfs status;
    return fstatfs(folder, &status) == 0 && is_our_type(status.f_fstypename);
}

bool system_unmount(const char *path)
{
    return unmount(path, 0) == 0;
}

#else

#include <mntent.h>
#include <sys/syscall.h>

/* Linux has it nowhere else. */
void system_boot_id(uint8_t id[BOOT_ID_SIZE])
{
    memset(id, 0, BOOT_ID_SIZE);
    int file = open_at(AT_FDCWD, "/proc/sys/kernel/random/boot_id", O_RDONLY, 0);
    if (file < 0)
        return;

    if (!read_at(file, 0, span_of(id, BOOT_ID_SIZE)))
        memset(id, 0, BOOT_ID_SIZE);
    close(file);
}

int system_watch_process(pid_t process)
{
    return (int)syscall(SYS_pidfd_open, process, 0);
}

/* 0 if the mount has no such option. */
static unsigned number_of(const struct mntent *entry, const char *option)
{
    const char *at = strstr(entry->mnt_opts, option);
    return at ? (unsigned)strtoul(at + strlen(option), NULL, 10) : 0;
}

void host_list_our_mounts(struct buffer *mounts)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return;

    struct mntent entry;
    char line[4 * PATH_MAX];
    while (getmntent_r(table, &entry, line, sizeof line))
        if (strcmp(entry.mnt_type, OUR_MOUNT_TYPE) == 0)
            add_mount(mounts, entry.mnt_dir, number_of(&entry, "user_id="),
                      number_of(&entry, "group_id="));
    endmntent(table);
}

/* Any other file system refuses the question that follows. */
bool system_may_be_our_mount(int folder)
{
    (void)folder;
    return true;
}

bool system_unmount(const char *path)
{
    return umount(path) == 0;
}

#endif
