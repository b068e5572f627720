#include "os/system.h"

#include "base/io.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>

static bool read_proc(const char *path, struct buffer *content)
{
    int descriptor = open_at(AT_FDCWD, path, O_RDONLY, 0);
    if (descriptor < 0)
        return false;
    bool ok = read_all(descriptor, 16 << 20, content);
    close(descriptor);
    return ok && content->size;
}

void system_boot_id(uint8_t id[BOOT_ID_SIZE])
{
    LOCAL_BUFFER(text);
    memset(id, 0, BOOT_ID_SIZE);
    if (read_proc("/proc/sys/kernel/random/boot_id", &text))
        span_put(span_of(id, BOOT_ID_SIZE), 0, buffer_span(&text));
}

bool system_lock_bytes(int descriptor, bool locked)
{
    /* This kind belongs to the open file, so a program that closes another copy keeps it. */
    struct flock all = {.l_type = locked ? F_WRLCK : F_UNLCK, .l_whence = SEEK_SET};
    return fcntl(descriptor, F_OFD_SETLK, &all) == 0;
}

/* Such a lock has no process in /proc/locks, but shows among its holder's descriptors. */
static long find_among_descriptors(const char *file)
{
    glob_t found = {0};
    long process = 0;
    glob("/proc/[0-9]*/fdinfo/*", GLOB_NOSORT, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc && !process; i++) {
        LOCAL_BUFFER(about);
        long owner = strtol(found.gl_pathv[i] + strlen("/proc/"), NULL, 10);
        if (owner != getpid() && read_proc(found.gl_pathv[i], &about) &&
            strstr(buffer_text(&about), file))
            process = owner;
    }
    globfree(&found);
    return process;
}

/* A line of /proc/locks reads "1: FLOCK  ADVISORY  WRITE 4242 08:01:1234 0 EOF". */
static long find_locker(int descriptor)
{
    LOCAL_BUFFER(locks);
    struct stat status;
    struct flock all = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(descriptor, F_OFD_GETLK, &all) == 0 && all.l_type != F_UNLCK && all.l_pid > 0)
        return all.l_pid;
    if (fstat(descriptor, &status) != 0 || !read_proc("/proc/locks", &locks))
        return 0;
    char file[64];
    snprintf(file, sizeof file, " %02x:%02x:%ju ", major(status.st_dev), minor(status.st_dev),
             (uintmax_t)status.st_ino);
    const char *text = buffer_text(&locks);
    long own = 0;
    for (const char *at = text; (at = strstr(at, file)); at++) {
        const char *start = at;
        while (start > text && start[-1] != ' ')
            start--;
        long process = strtol(start, NULL, 10);
        if (process > 0 && process != getpid())
            return process;
        own = MAX(own, process);
    }
    long other = find_among_descriptors(file);
    return other ? other : own;
}

void system_lock_holder(int descriptor, struct buffer *description)
{
    LOCAL_BUFFER(command);
    long process = find_locker(descriptor);
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/cmdline", process);
    if (process <= 0 || !read_proc(path, &command)) {
        buffer_print(description, "another process");
        return;
    }
    for (size_t i = 0; i + 1 < command.size; i++)
        command.data[i] = command.data[i] < ' ' ? ' ' : command.data[i];
    buffer_print(description, "process %ld (%.200s)", process, buffer_text(&command));
}

pid_t system_process_of(pid_t thread)
{
    /* Signal 0 is never sent: this only asks whether the thread leads its group, as most do. */
    if (thread <= 0 || syscall(SYS_tgkill, thread, thread, 0) == 0 || errno == EPERM)
        return thread;
    LOCAL_BUFFER(status);
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/status", (long)thread);
    const char *line = read_proc(path, &status) ? strstr(buffer_text(&status), "\nTgid:") : NULL;
    return line ? (pid_t)strtol(line + strlen("\nTgid:"), NULL, 10) : thread;
}

bool system_parent_is(const char *program)
{
    enum { GENERATIONS = 2 };
    long process = getppid();
    for (unsigned i = 0; i < GENERATIONS; i++) {
        LOCAL_BUFFER(status);
        char path[64];
        snprintf(path, sizeof path, "/proc/%ld/stat", process);
        /* It reads "4242 (name) S 4241 ...". */
        char *start = read_proc(path, &status) ? strchr(buffer_text(&status), '(') : NULL;
        char *end = start ? strrchr(start, ')') : NULL;
        if (!end || strlen(end) < strlen(") S 1"))
            return false;
        if (span_equal(span_of(start + 1, (size_t)(end - start - 1)), span_of_string(program)))
            return true;
        process = strtol(end + strlen(") S "), NULL, 10);
    }
    return false;
}

bool system_resolve(const char *path, struct buffer *resolved)
{
    char link[64];
    char target[PATH_MAX];
    int descriptor = open_at(AT_FDCWD, path, O_PATH, 0);
    if (descriptor < 0)
        return false;
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t size = readlink(link, target, sizeof target);
    close(descriptor);
    buffer_append(resolved, size > 0 ? span_of(target, (size_t)size) : span_of_string(path));
    return true;
}

static unsigned number_after(const char *line, const char *key)
{
    const char *at = strstr(line, key);
    return at ? (unsigned)strtoul(at + strlen(key), NULL, 10) : 0;
}

/* A line reads "36 25 0:52 / /mnt/a\040b rw - fuse.orchardfs /a.po rw,user_id=0,group_id=0". */
bool system_find_mount(const char *path, struct system_mount *found)
{
    LOCAL_BUFFER(table);
    LOCAL_BUFFER(escaped);
    char device[32] = "";
    *found = (struct system_mount){0};
    for (const char *at = path; *at; at++)
        buffer_print(&escaped, strchr(" \t\n\\", *at) ? "\\%03o" : "%c", *at);
    if (!read_proc("/proc/self/mountinfo", &table))
        return false;
    for (const char *line = buffer_text(&table), *end; (end = strchr(line, '\n')); line = end + 1) {
        char number[sizeof device - 2];
        int start = 0;
        const char *type = strstr(line, " - ");
        if (sscanf(line, "%*s %*s %29s %*s %n", number, &start) != 1 || !type ||
            strncmp(line + start, buffer_text(&escaped), escaped.size) != 0 ||
            line[(size_t)start + escaped.size] != ' ')
            continue;
        snprintf(device, sizeof device, " %s ", number);
        sscanf(type, " - %31s", found->type);
        found->owner = number_after(type, "user_id=");
        found->group = number_after(type, "group_id=");
    }
    for (const char *at = buffer_text(&table); device[0] && (at = strstr(at, device)); at++)
        found->places++;
    return found->places > 0;
}

static bool is_our_mount(unsigned major, unsigned minor)
{
    LOCAL_BUFFER(table);
    char number[32];
    snprintf(number, sizeof number, " %u:%u /", major, minor);
    const char *line =
        read_proc("/proc/self/mountinfo", &table) ? strstr(buffer_text(&table), number) : NULL;
    const char *type = line ? strstr(line, " - ") : NULL;
    return type && span_has(span_of_string(type), 0, SPAN_OF_TEXT(" - fuse.orchardfs "));
}

bool system_look_at(int folder, dev_t device, const char *name, struct stat *status, bool *is_ours)
{
    enum { QUIETLY = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT };
    struct statx cached;
    *is_ours = statx(folder, name, QUIETLY | AT_STATX_DONT_SYNC, 0, &cached) == 0 &&
               makedev(cached.stx_dev_major, cached.stx_dev_minor) != device &&
               is_our_mount(cached.stx_dev_major, cached.stx_dev_minor);
    if (*is_ours)
        *status = (struct stat){.st_mode = S_IFDIR | 0755};
    return *is_ours || fstatat(folder, name, status, QUIETLY) == 0;
}

int system_open_folder(const char *path)
{
    LOCAL_BUFFER(names);
    struct stat status = {0};
    bool is_ours;
    buffer_print(&names, "%s", path);
    int folder = path[0] == '/' ? open_at(AT_FDCWD, "/", O_PATH | O_DIRECTORY, 0) : -1;
    char *rest = (char *)names.data;
    for (const char *name; folder >= 0 && (name = strsep(&rest, "/"));) {
        if (!name[0])
            continue;
        bool may_enter = system_look_at(folder, status.st_dev, name, &status, &is_ours) && !is_ours;
        int inner = may_enter ? open_at(folder, name, O_PATH | O_DIRECTORY | O_NOFOLLOW, 0) : -1;
        close(folder);
        folder = inner;
    }
    return folder;
}

int64_t system_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

void system_sleep(int64_t nanoseconds)
{
    if (nanoseconds > 0)
        nanosleep(&(struct timespec){nanoseconds / SECOND, nanoseconds % SECOND}, NULL);
}

int system_watch_process(pid_t process)
{
    return (int)syscall(SYS_pidfd_open, process, 0);
}

bool system_unmount(const char *path)
{
    return umount2(path, 0) == 0;
}

ssize_t system_list_attributes(int descriptor, struct span names)
{
    return flistxattr(descriptor, (char *)names.data, names.size);
}

ssize_t system_get_attribute(int descriptor, const char *name, struct span value)
{
    return fgetxattr(descriptor, name, value.data, value.size);
}

bool system_set_attribute(int descriptor, const char *name, struct span value)
{
    return fsetxattr(descriptor, name, value.data, value.size, 0) == 0;
}

void system_remove_attribute(int descriptor, const char *name)
{
    fremovexattr(descriptor, name);
}

void system_start_writeback(int descriptor, uint64_t offset, uint64_t size)
{
    sync_file_range(descriptor, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
}
