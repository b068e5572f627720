#include "os/system.h"

#include "base/io.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { LARGEST_PROC_FILE = 16 << 20, PROC_PATH_SIZE = 64 };

/* False also if the file is empty. */
static bool read_proc(const char *path, struct buffer *content)
{
    int descriptor = open_at(AT_FDCWD, path, O_RDONLY, 0);
    if (descriptor < 0)
        return false;

    bool ok = read_all(descriptor, LARGEST_PROC_FILE, content);
    close(descriptor);
    return ok && content->size;
}

static bool read_about_process(long process, const char *name, struct buffer *content)
{
    char path[PROC_PATH_SIZE];
    snprintf(path, sizeof path, "/proc/%ld/%s", process, name);
    return read_proc(path, content);
}

/* 0 if the text has no such key. */
static unsigned number_after(const char *text, const char *key)
{
    const char *at = strstr(text, key);
    if (!at)
        return 0;
    return (unsigned)strtoul(at + strlen(key), NULL, 10);
}

void system_boot_id(uint8_t id[BOOT_ID_SIZE])
{
    LOCAL_BUFFER(text);
    memset(id, 0, BOOT_ID_SIZE);
    if (read_proc("/proc/sys/kernel/random/boot_id", &text))
        span_put(span_of(id, BOOT_ID_SIZE), 0, buffer_span(&text));
}

/* ---- Locks ---- */

bool system_lock_bytes(int descriptor, bool locked)
{
    /* This kind belongs to the open file, so a program that closes another copy keeps it. */
    struct flock all = {.l_type = locked ? F_WRLCK : F_UNLCK, .l_whence = SEEK_SET};
    return fcntl(descriptor, F_OFD_SETLK, &all) == 0;
}

/* An open file's fcntl() lock has no process in /proc/locks, but shows among its holder's
 * descriptors. */
static long find_among_descriptors(const char *file)
{
    glob_t found = {0};
    glob("/proc/[0-9]*/fdinfo/*", GLOB_NOSORT, NULL, &found);

    long holder = 0;
    for (size_t i = 0; i < found.gl_pathc && !holder; i++) {
        LOCAL_BUFFER(about);
        const char *path = found.gl_pathv[i];
        long process = strtol(path + strlen("/proc/"), NULL, 10);
        if (process == getpid() || !read_proc(path, &about))
            continue;

        if (strstr(buffer_text(&about), file))
            holder = process;
    }

    globfree(&found);
    return holder;
}

/* A line reads "1: FLOCK  ADVISORY  WRITE 4242 08:01:1234 0 EOF", where `file` is " 08:01:1234 ".
 * Gives this process only if there is no other. */
static long find_among_locks(const char *locks, const char *file)
{
    long own = 0;

    for (const char *at = strstr(locks, file); at; at = strstr(at + 1, file)) {
        const char *word_before = at;
        while (word_before > locks && word_before[-1] != ' ')
            word_before--;

        long process = strtol(word_before, NULL, 10);
        if (process <= 0)
            continue;
        if (process != getpid())
            return process;
        own = process;
    }

    long other = find_among_descriptors(file);
    return other ? other : own;
}

/* 0 if none is found. */
static long find_locker(int descriptor)
{
    struct flock all = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    bool is_locked = fcntl(descriptor, F_OFD_GETLK, &all) == 0 && all.l_type != F_UNLCK;
    if (is_locked && all.l_pid > 0)
        return all.l_pid;

    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return 0;

    LOCAL_BUFFER(locks);
    if (!read_proc("/proc/locks", &locks))
        return 0;

    char file[64];
    snprintf(file, sizeof file, " %02x:%02x:%ju ", major(status.st_dev), minor(status.st_dev),
             (uintmax_t)status.st_ino);
    return find_among_locks(buffer_text(&locks), file);
}

static void describe_process(long process, struct buffer *description)
{
    LOCAL_BUFFER(command);
    if (process <= 0 || !read_about_process(process, "cmdline", &command)) {
        buffer_print(description, "another process");
        return;
    }

    /* Each word ends in a NUL. */
    for (size_t i = 0; i + 1 < command.size; i++)
        if (command.data[i] < ' ')
            command.data[i] = ' ';
    buffer_print(description, "process %ld (%.*s)", process, LONGEST_COMMAND_SHOWN,
                 buffer_text(&command));
}

void system_lock_holder(int descriptor, struct buffer *description)
{
    describe_process(find_locker(descriptor), description);
}

/* A link is only read, so the mount is asked nothing. */
static bool leads_into(const char *link, const char *folder)
{
    char target[PATH_MAX];
    size_t length = strlen(folder);

    ssize_t size = readlink(link, target, sizeof target);
    if (size < (ssize_t)length || memcmp(target, folder, length) != 0)
        return false;
    return (size_t)size == length || target[length] == '/';
}

void system_folder_user(const char *folder, struct buffer *description)
{
    glob_t links = {0};
    glob("/proc/[0-9]*/cwd", GLOB_NOSORT, NULL, &links);
    glob("/proc/[0-9]*/fd/*", GLOB_NOSORT | GLOB_APPEND, NULL, &links);

    for (size_t i = 0; i < links.gl_pathc; i++) {
        if (leads_into(links.gl_pathv[i], folder)) {
            describe_process(strtol(links.gl_pathv[i] + strlen("/proc/"), NULL, 10), description);
            break;
        }
    }
    globfree(&links);
}

/* ---- Processes ---- */

/* The text reads "4242 (name) S 4241 ...", and the name may hold brackets of its own. */
static bool parse_process_status(const char *text, struct span *name, long *parent)
{
    const char *start = strchr(text, '(');
    if (!start)
        return false;

    const char *end = strrchr(start, ')');
    if (!end || strlen(end) < strlen(") S 1"))
        return false;

    *name = span_of(start + 1, (size_t)(end - start - 1));
    *parent = strtol(end + strlen(") S "), NULL, 10);
    return true;
}

bool system_parent_is(const char *program)
{
    enum { GENERATIONS = 2 };
    long process = getppid();

    for (unsigned i = 0; i < GENERATIONS; i++) {
        LOCAL_BUFFER(status);
        if (!read_about_process(process, "stat", &status))
            return false;

        struct span name;
        long parent;
        if (!parse_process_status(buffer_text(&status), &name, &parent))
            return false;

        if (span_equal(name, span_of_string(program)))
            return true;
        process = parent;
    }
    return false;
}

int system_watch_process(pid_t process)
{
    return (int)syscall(SYS_pidfd_open, process, 0);
}

/* ---- Paths and mounts ---- */

bool system_resolve(const char *path, struct buffer *resolved)
{
    int descriptor = open_at(AT_FDCWD, path, O_PATH, 0);
    if (descriptor < 0)
        return false;

    char link[PROC_PATH_SIZE];
    char target[PATH_MAX];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t size = readlink(link, target, sizeof target);
    close(descriptor);

    buffer_append(resolved, size > 0 ? span_of(target, (size_t)size) : span_of_string(path));
    return true;
}

/* Spells a path as the table of mounts does, with the space that ends it there. */
static void spell_mount_point(const char *path, struct buffer *field)
{
    for (const char *at = path; *at; at++) {
        if (strchr(" \t\n\\", *at))
            buffer_print(field, "\\%03o", *at);
        else
            buffer_append_byte(field, (uint8_t)*at);
    }
    buffer_append_byte(field, ' ');
}

enum { DEVICE_FIELD_SIZE = 32 };

/* A line reads "36 25 0:52 / /mnt/a\040b rw - fuse.orchardfs /a.po rw,user_id=0,group_id=0". If it
 * is of that mount point, this fills in `found`, and gives " 0:52 " as the device. */
static void match_mount(const char *line, const struct buffer *mount_point,
                        struct system_mount *found, char device[DEVICE_FIELD_SIZE])
{
    char number[DEVICE_FIELD_SIZE - 2];
    int mount_point_at = 0;
    if (sscanf(line, "%*s %*s %29s %*s %n", number, &mount_point_at) != 1)
        return;
    if (strncmp(line + mount_point_at, buffer_text(mount_point), mount_point->size) != 0)
        return;

    const char *type = strstr(line, " - ");
    if (!type)
        return;

    snprintf(device, DEVICE_FIELD_SIZE, " %s ", number);
    sscanf(type, " - %31s", found->type);
    found->owner = number_after(type, "user_id=");
    found->group = number_after(type, "group_id=");
}

static unsigned count_occurrences(const char *text, const char *wanted)
{
    unsigned count = 0;
    for (const char *at = strstr(text, wanted); at; at = strstr(at + 1, wanted))
        count++;
    return count;
}

bool system_find_mount(const char *path, struct system_mount *found)
{
    *found = (struct system_mount){0};

    LOCAL_BUFFER(table);
    if (!read_proc("/proc/self/mountinfo", &table))
        return false;

    LOCAL_BUFFER(mount_point);
    spell_mount_point(path, &mount_point);
    if (mount_point.failed)
        return false;

    char device[DEVICE_FIELD_SIZE] = "";
    const char *line = buffer_text(&table);
    for (const char *end = strchr(line, '\n'); end; end = strchr(line, '\n')) {
        match_mount(line, &mount_point, found, device);
        line = end + 1;
    }
    if (!device[0])
        return false;

    found->places = count_occurrences(buffer_text(&table), device);
    return found->places > 0;
}

static bool is_our_mount(unsigned major, unsigned minor)
{
    /* The table is slow to read, and need not be for a file system that is on a device. */
    enum { NO_DEVICE = 0 };
    if (major != NO_DEVICE)
        return false;

    LOCAL_BUFFER(table);
    if (!read_proc("/proc/self/mountinfo", &table))
        return false;

    char device[DEVICE_FIELD_SIZE];
    snprintf(device, sizeof device, " %u:%u /", major, minor);
    const char *line = strstr(buffer_text(&table), device);
    if (!line)
        return false;

    const char *type = strstr(line, " - ");
    if (!type)
        return false;
    return span_has(span_of_string(type), 0, SPAN_OF_TEXT(" - fuse.orchardfs "));
}

enum { QUIETLY = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT };

/* This takes what the kernel has cached, and so asks the mount nothing. */
static bool leads_to_our_mount(int folder, dev_t device, const char *name)
{
    struct statx cached;
    if (statx(folder, name, QUIETLY | AT_STATX_DONT_SYNC, 0, &cached) != 0)
        return false;
    if (makedev(cached.stx_dev_major, cached.stx_dev_minor) == device)
        return false;
    return is_our_mount(cached.stx_dev_major, cached.stx_dev_minor);
}

bool system_look_at(int folder, dev_t device, const char *name, struct stat *status, bool *is_ours)
{
    *is_ours = leads_to_our_mount(folder, device, name);
    if (*is_ours) {
        *status = (struct stat){.st_mode = S_IFDIR | 0755};
        return true;
    }
    return fstatat(folder, name, status, QUIETLY) == 0;
}

bool system_unmount(const char *path)
{
    return umount2(path, 0) == 0;
}

bool system_may_be_our_mount(int folder)
{
    enum { FUSE_MAGIC = 0x65735546 };

    struct statfs status;
    return fstatfs(folder, &status) == 0 && status.f_type == FUSE_MAGIC;
}

void system_start_writeback(int descriptor, uint64_t offset, uint64_t size)
{
    sync_file_range(descriptor, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
}

/* ---- Memory ---- */

void *system_allocate_large_page(void)
{
    void *page = aligned_alloc(LARGE_PAGE, LARGE_PAGE);
    if (page)
        madvise(page, LARGE_PAGE, MADV_HUGEPAGE);
    return page;
}
