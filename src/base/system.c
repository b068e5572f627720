#include "base/system.h"

#include "base/io.h"

#include <fcntl.h>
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
    bool ok = read_all(descriptor, 1 << 20, content);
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

/* A line of /proc/locks reads "1: FLOCK  ADVISORY  WRITE 4242 08:01:1234 0 EOF". */
static long find_locker(int descriptor)
{
    LOCAL_BUFFER(locks);
    struct stat status;
    if (fstat(descriptor, &status) != 0 || !read_proc("/proc/locks", &locks))
        return 0;
    char file[64];
    snprintf(file, sizeof file, " %02x:%02x:%ju ", major(status.st_dev), minor(status.st_dev),
             (uintmax_t)status.st_ino);
    const char *at = strstr(buffer_text(&locks), file);
    while (at && at > buffer_text(&locks) && at[-1] != ' ')
        at--;
    return at ? strtol(at, NULL, 10) : 0;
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

int64_t system_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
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
