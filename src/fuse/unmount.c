#include "fuse/driver.h"

#include "base/io.h"
#include "base/process.h"
#include "os/system.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LONGEST_WAIT_MS = 5000 };

/* What a driver answers when it is asked to sync. Its report of rescues follows. */
struct answer {
    int32_t process; /* 0 for one that has died */
    bool synced;
};

/* ---- Asking the driver ---- */

static void read_report(int root, struct buffer *report)
{
    struct report_part part = {0};

    while (ioctl(root, IOCTL_RESCUES, &part) == 0 && part.text[0]) {
        size_t length = strnlen(part.text, sizeof part.text);
        buffer_append(report, span_of(part.text, length));
        part.offset += (uint32_t)length;
    }
}

static bool find_driver(int root, int32_t *process)
{
    if (!system_may_be_our_mount(root))
        return false;

    /* Other kernels may not pass the question on. */
    return ioctl(root, IOCTL_DRIVER_PROCESS, process) == 0 || !HOST_IS_LINUX;
}

/* The last two also come to a request that was under way. */
static bool has_died(int code)
{
    if (code == MOUNT_IS_DEAD)
        return true;
    return code == ENOTCONN || code == ECONNABORTED;
}

/* Appends the answer and the report. A driver that has died says nothing, which is no failure. */
static bool ask_driver(const char *folder, struct buffer *said, struct error *error)
{
    struct answer answer = {0};

    int root = open_at(AT_FDCWD, folder, O_RDONLY | O_DIRECTORY, 0);
    if (root < 0 && has_died(errno))
        return true;
    if (root < 0 && errno == ENOTDIR)
        return fail(error, ENOTDIR,
                    "this is a file; give the folder that the image is mounted on, which "
                    "`findmnt -t fuse.orchardfs` shows");
    if (root < 0)
        return fail(error, errno, "%s", strerror(errno));

    if (!find_driver(root, &answer.process)) {
        close(root);
        return fail(error, EINVAL, "no image is mounted on this folder");
    }

    answer.synced = fsync(root) == 0;
    BUFFER_PUSH(said, answer);
    read_report(root, said);
    close(root);
    return true;
}

static bool answer_as_owner(const char *folder, const struct system_mount *mount, int channel)
{
    LOCAL_BUFFER(said);
    struct error ignored;

    /* The owner may not be able to reach the folder by its path. */
    int handle = open_at(AT_FDCWD, folder, OPEN_TO_SEARCH, 0);
    if (setgid(mount->group) != 0 || setuid(mount->owner) != 0 || fchdir(handle) != 0)
        return false;

    return ask_driver(".", &said, &ignored) && write_all(channel, buffer_span(&said));
}

/* Not even root may look into another user's mount, so a child becomes that user to ask. */
static bool ask_as_owner(const char *folder, const struct system_mount *mount, struct buffer *said,
                         struct error *error)
{
    int channel[2];

    pid_t child = open_pipe(channel, 0) ? fork() : -1;
    if (child < 0)
        return fail_system(error, "cannot start a process");
    if (child == 0)
        _exit(answer_as_owner(folder, mount, channel[1]) ? EXIT_SUCCESS : EXIT_FAILURE);

    close(channel[1]);
    read_all(channel[0], SIZE_MAX, said);
    close(channel[0]);
    waitpid(child, NULL, 0);
    return true;
}

/* `mount` is NULL if the folder is not known to be one of ours. */
static bool ask(const char *folder, const struct system_mount *mount, struct answer *answer,
                struct buffer *report, struct error *error)
{
    LOCAL_BUFFER(said);

    if (!ask_driver(folder, &said, error)) {
        bool is_anothers = mount && error->code == EACCES && geteuid() == 0;
        if (!is_anothers || !ask_as_owner(folder, mount, &said, error))
            return false;
    }

    *answer = (struct answer){.synced = true};
    span_put(span_of(answer, sizeof *answer), 0, buffer_span(&said));
    buffer_append(report, span_from(buffer_span(&said), sizeof *answer));
    return true;
}

/* ---- Unmounting ---- */

static bool fail_as_busy(const struct buffer *user, struct error *error)
{
    return fail(error, EBUSY, "it is in use%s%s; close its files, and leave it in every shell",
                user->size ? " by " : "", buffer_text(user));
}

static bool detach(const char *folder, struct error *error)
{
    LOCAL_BUFFER(output);
    LOCAL_BUFFER(user);
    const char *const command[] = {"fusermount3", "-u", "--", folder, NULL};

    if (system_unmount(folder))
        return true;
    bool is_busy = errno == EBUSY;
    if (!is_busy && !HOST_IS_LINUX)
        return fail_system(error, "cannot unmount it");
    if (!is_busy && process_run(command, MESSAGE_SIZE, &output, error))
        return true;

    system_folder_user(folder, &user);
    if (is_busy || user.size)
        return fail_as_busy(&user, error);
    if (error->code == ENOENT)
        error_advise(error, "install the package fuse3");
    return false;
}

/* A process that cannot be watched is taken to end. */
static bool has_ended(int watch)
{
    struct pollfd driver = {.fd = watch, .events = POLLIN};
    if (watch < 0)
        return true;

    for (;;) {
        int ready = poll(&driver, 1, LONGEST_WAIT_MS);
        if (ready >= 0 || errno != EINTR)
            return ready != 0;
    }
}

bool mount_end(const char *given, struct buffer *report, bool *lives_on, struct error *error)
{
    LOCAL_BUFFER(resolved);
    struct system_mount mount = {0};
    struct answer answer;

    *lives_on = false;
    if (!system_resolve(given, &resolved))
        return fail(error, errno, "%s", strerror(errno));
    const char *folder = buffer_text(&resolved);

    bool is_ours = system_find_mount(folder, &mount) && strcmp(mount.type, "fuse.orchardfs") == 0;
    if (!ask(folder, is_ours ? &mount : NULL, &answer, report, error))
        return false;

    int watch = answer.process ? system_watch_process(answer.process) : -1;
    bool is_detached = detach(folder, error);

    /* A bind mount keeps the driver running, and so does a copy in another namespace. */
    if (is_detached && answer.process)
        *lives_on = mount.places > 1 || !has_ended(watch);
    if (watch >= 0)
        close(watch);

    if (is_detached && !answer.synced)
        return fail(error, EIO,
                    "unmounted, but the image or a rescued file could not be written; "
                    "see the log, keep its journal, and run `orchardfs check` on it");
    return is_detached;
}
