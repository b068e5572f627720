#include "fuse/driver.h"

#include "base/process.h"
#include "base/system.h"

#include <poll.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { FUSE_MAGIC = 0x65735546 };

static void read_report(int root, struct buffer *report)
{
    struct report_part part = {0};
    while (ioctl(root, IOCTL_RESCUES, &part) == 0 && part.text[0]) {
        buffer_append(report, span_of(part.text, strnlen(part.text, sizeof part.text)));
        part.offset += (uint32_t)strnlen(part.text, sizeof part.text);
    }
}

/* Syncs the image, and finds the driver. One that has died has nothing to wait for. */
static bool prepare(const char *folder, int *watch, bool *synced, struct buffer *report,
                    struct error *error)
{
    int root = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (root < 0)
        return errno == ENOTCONN || errno == ECONNABORTED ||
               fail(error, errno, "%s", strerror(errno));
    struct statfs status;
    int32_t process;
    bool ours = fstatfs(root, &status) == 0 && status.f_type == FUSE_MAGIC &&
                ioctl(root, IOCTL_DRIVER_PROCESS, &process) == 0;
    if (ours) {
        *watch = system_watch_process(process);
        *synced = fsync(root) == 0;
        read_report(root, report);
    }
    close(root);
    return ours || fail(error, EINVAL, "no image is mounted on this folder");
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

bool mount_end(const char *folder, struct buffer *report, struct error *error)
{
    struct pollfd driver = {.fd = -1, .events = POLLIN};
    bool synced = true;
    bool ok = prepare(folder, &driver.fd, &synced, report, error) && detach(folder, error);
    while (ok && driver.fd >= 0 && poll(&driver, 1, -1) < 0 && errno == EINTR)
        continue;
    if (driver.fd >= 0)
        close(driver.fd);
    return ok && (synced || fail(error, EIO,
                                 "unmounted, but the image or a rescued file could not be written; "
                                 "see the log, keep its journal, and run `orchardfs check` on it"));
}
