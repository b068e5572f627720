#include "base/io.h"

#include "base/interrupt.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

int descriptor_lift(int descriptor)
{
    if (descriptor < 0 || descriptor > STDERR_FILENO)
        return descriptor;

    int lifted = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    int code = errno;
    close(descriptor);
    errno = code;
    return lifted;
}

int open_at(int folder, const char *path, int flags, mode_t mode)
{
    return descriptor_lift(openat(folder, path, flags | O_CLOEXEC, mode));
}

bool open_pipe(int ends[2], int flags)
{
    if (pipe(ends) != 0)
        return false;

    for (size_t i = 0; i < 2; i++) {
        fcntl(ends[i], F_SETFD, FD_CLOEXEC);
        fcntl(ends[i], F_SETFL, flags);
    }
    return true;
}

bool read_at(int descriptor, uint64_t offset, struct span into)
{
    while (into.size) {
        ssize_t got = pread(descriptor, into.data, into.size, (off_t)offset);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return false;
        if (got == 0)
            break;

        into = span_from(into, (size_t)got);
        offset += (size_t)got;
    }

    span_clear(into);
    return true;
}

bool write_at(int descriptor, uint64_t offset, struct span bytes)
{
    while (bytes.size) {
        ssize_t put = pwrite(descriptor, bytes.data, bytes.size, (off_t)offset);
        if (put < 0 && errno == EINTR)
            continue;
        if (put < 0)
            return false;

        bytes = span_from(bytes, (size_t)put);
        offset += (size_t)put;
    }
    return true;
}

uint64_t skip_hole_at(int descriptor, uint64_t offset)
{
    off_t data = lseek(descriptor, (off_t)offset, SEEK_DATA);
    if (data < 0)
        return errno == ENXIO ? UINT64_MAX : offset;
    return (uint64_t)data;
}

/* Whether a call that may wait for ever is to be made again after it has failed. */
static bool should_retry(void)
{
    return errno == EINTR && !interrupt_is_pending();
}

bool read_all(int descriptor, size_t limit, struct buffer *into)
{
    enum { SMALLEST_READ = 32 * 1024 };

    for (;;) {
        size_t had = into->size;
        struct span room = buffer_extend(into, MAX(had, SMALLEST_READ));
        if (into->failed) {
            errno = ENOMEM;
            return false;
        }
        if (had > limit) {
            errno = EFBIG;
            return false;
        }

        ssize_t got = read(descriptor, room.data, room.size);
        buffer_resize(into, had + (size_t)MAX(got, 0));
        if (got == 0)
            return true;
        if (got < 0 && !should_retry())
            return false;
    }
}

bool write_all(int descriptor, struct span bytes)
{
    while (bytes.size) {
        ssize_t put = write(descriptor, bytes.data, bytes.size);
        if (put < 0 && should_retry())
            continue;
        if (put < 0)
            return false;

        bytes = span_from(bytes, (size_t)put);
    }
    return true;
}

enum name_target name_leads_to(int folder, const char *name, int descriptor)
{
    struct stat named;
    if (fstatat(folder, name, &named, 0) != 0)
        return TO_NOTHING;

    struct stat held;
    if (fstat(descriptor, &held) != 0)
        return TO_ANOTHER_FILE;

    bool is_same = named.st_dev == held.st_dev && named.st_ino == held.st_ino;
    return is_same ? TO_THIS_FILE : TO_ANOTHER_FILE;
}

bool make_folders(const char *path, struct error *error)
{
    LOCAL_BUFFER(prefix);

    for (const char *at = path; *at; at++) {
        buffer_append_byte(&prefix, (uint8_t)*at);

        bool ends_name = at[1] == '/' || at[1] == '\0';
        if (!ends_name)
            continue;
        if (mkdir(buffer_text(&prefix), 0777) != 0 && errno != EEXIST)
            return fail_system(error, "cannot make the folder %s", buffer_text(&prefix));
    }
    return buffer_check(&prefix, error);
}

bool user_folder(const char *variable, const char *fallback, struct buffer *path)
{
    const char *base = getenv(variable);
    const char *home = getenv("HOME");

    if (base && base[0] == '/')
        buffer_print(path, "%s/orchardfs", base);
    else if (home && home[0])
        buffer_print(path, "%s/%s/orchardfs", home, fallback);
    return path->size > 0;
}

size_t path_find_start(const char *path, struct stat *status)
{
    LOCAL_BUFFER(start);
    buffer_print(&start, "%s", path);

    while (stat(buffer_text(&start), status) != 0) {
        const char *slash = strrchr(buffer_text(&start), '/');
        if (errno != ENOTDIR || !slash)
            return 0;
        buffer_resize(&start, (size_t)(slash - buffer_text(&start)));
    }
    return start.size;
}

bool path_is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

const char *path_leaf(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

void path_folder(const char *path, struct buffer *folder)
{
    size_t length = (size_t)(path_leaf(path) - path);
    buffer_append(folder, length ? span_of(path, length) : SPAN_OF_TEXT("./"));
}
