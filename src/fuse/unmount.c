#include "fuse/driver.h"

#include "base/io.h"
#include "base/process.h"
#include "os/system.h"

#include <poll.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FUSE_MAGIC = 0x65735546, LONGEST_WAIT_MS = 5000 };

/* What a driver answers when it is asked to sync. Its report of rescues follows. */
struct answer {
    int32_t process; /* 0 for one that has died */
    bool synced;
};

static void read_report(int root, struct buffer *report)
{
    struct report_part part = {0};
    while (ioctl(root, IOCTL_RESCUES, &part) == 0 && part.text[0]) {
        buffer_append(report, span_of(part.text, strnlen(part.text, sizeof part.text)));
        part.offset += (uint32_t)strnlen(part.text, sizeof part.text);
    }
}

static bool ask_driver(const char *folder, struct buffer *said, struct error *error)
{
    struct answer answer = {.synced = true};
    struct statfs status;
    int root = open_at(AT_FDCWD, folder, O_RDONLY | O_DIRECTORY, 0);
    if (root < 0 && errno != ENOTCONN && errno != ECONNABORTED)
        return fail(error, errno, "%s", strerror(errno));
    bool ours = root >= 0 && fstatfs(root, &status) == 0 && status.f_type == FUSE_MAGIC &&
                ioctl(root, IOCTL_DRIVER_PROCESS, &answer.process) == 0;
    answer.synced = !ours || fsync(root) == 0;
    BUFFER_PUSH(said, answer);
    if (ours)
        read_report(root, said);
    if (root >= 0)
        close(root);
    return ours || root < 0 || fail(error, EINVAL, "no image is mounted on this folder");
}

/* Not even root may look into another user's mount, so a child becomes that user to ask. */
static bool ask_as_owner(const char *folder, const struct system_mount *mount, struct buffer *said,
                         struct error *error)
{
    int channel[2];
    pid_t child = pipe2(channel, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0)
        return fail_system(error, "cannot start a process");
    /* The owner may not be able to reach the folder by its path. */
    int handle = child == 0 ? open_at(AT_FDCWD, folder, O_PATH, 0) : -1;
    if (child == 0)
        _exit(setgid(mount->group) != 0 || setuid(mount->owner) != 0 || fchdir(handle) != 0 ||
              !ask_driver(".", said, error) || !write_all(channel[1], buffer_span(said)));
    close(channel[1]);
    read_all(channel[0], SIZE_MAX, said);
    close(channel[0]);
    waitpid(child, NULL, 0);
    return true;
}

static bool detach(const char *folder, struct error *error)
{
    LOCAL_BUFFER(output);
    const char *const command[] = {"fusermount3", "-u", "--", folder, NULL};
    if (system_unmount(folder))
        return true;
    bool busy = errno == EBUSY;
    if (!busy && process_run(command, MESSAGE_SIZE, &output, error))
        return true;
    if (busy || strstr(error->message, "busy"))
        return fail(error, EBUSY, "it is in use; close its files, and leave it in every shell");
    if (error->code == ENOENT)
        error_advise(error, "install the package fuse3");
    return false;
}

static bool has_ended(int watch)
{
    struct pollfd driver = {.fd = watch, .events = POLLIN};
    int ready = 1;
    while (watch >= 0 && (ready = poll(&driver, 1, LONGEST_WAIT_MS)) < 0 && errno == EINTR)
        continue;
    return ready != 0;
}

bool mount_end(const char *given, struct buffer *report, bool *lives_on, struct error *error)
{
    LOCAL_BUFFER(folder);
    LOCAL_BUFFER(said);
    struct system_mount mount;
    struct answer answer = {.synced = true};
    if (!system_resolve(given, &folder))
        return fail(error, errno, "%s", strerror(errno));
    bool is_ours = system_find_mount(buffer_text(&folder), &mount) &&
                   strcmp(mount.type, "fuse.orchardfs") == 0;
    bool ok = ask_driver(buffer_text(&folder), &said, error);
    if (!ok && is_ours && error->code == EACCES && geteuid() == 0)
        ok = ask_as_owner(buffer_text(&folder), &mount, &said, error);
    span_put(span_of(&answer, sizeof answer), 0, buffer_span(&said));
    buffer_append(report, span_from(buffer_span(&said), sizeof answer));

    int watch = answer.process ? system_watch_process(answer.process) : -1;
    ok = ok && detach(buffer_text(&folder), error);
    /* A bind mount keeps the driver running, and so does a copy in another namespace. */
    *lives_on = ok && answer.process && (mount.places > 1 || !has_ended(watch));
    if (watch >= 0)
        close(watch);
    return ok && (answer.synced ||
                  fail(error, EIO,
                       "unmounted, but the image or a rescued file could not be written; "
                       "see the log, keep its journal, and run `orchardfs check` on it"));
}
