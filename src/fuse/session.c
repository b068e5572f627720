/* The loop that takes requests from the kernel. */
#include "fuse/driver.h"

#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <syslog.h>

enum { IDLE_MS = 2000, NOTICE_WAIT_MS = 1, SPIN_NS = 50000 };

#define LONGEST_WAIT (30 * SECOND)

void driver_log_line(void *context, const char *line)
{
    LOCAL_BUFFER(whole);
    const struct driver *driver = context;
    buffer_print(&whole, "%s: %s", driver->options->image, line);
    if (driver->in_background)
        syslog(LOG_WARNING, "%s", buffer_text(&whole));
    else
        driver->options->tell(buffer_text(&whole));
}

void driver_log(struct driver *driver, const struct node *about)
{
    LOCAL_BUFFER(line);
    if (about && about->parent) {
        node_path(about, &line);
        buffer_print(&line, ": ");
    }
    buffer_print(&line, "%s", driver->error.message);
    driver_log_line(driver, buffer_text(&line));
}

/* Returns 0 if the time ran out. */
static int wait_for_request(struct driver *driver, int milliseconds)
{
    struct pollfd channel = {.fd = fuse_session_fd(driver->session), .events = POLLIN};
    return poll(&channel, 1, milliseconds);
}

static int serve_one(struct driver *driver, struct fuse_buf *buffer)
{
    int size = fuse_session_receive_buf(driver->session, buffer);
    if (size > 0)
        fuse_session_process_buf(driver->session, buffer);
    /* This is how a read learns of an unmount that came while it waited. */
    if (size == -ECONNABORTED)
        fuse_session_exit(driver->session);
    return size == -ECONNABORTED || size == -EINTR || size == -EAGAIN ? 0 : size;
}

/* A program that walks a folder asks again within microseconds, and to be woken for that takes
 * longer than to answer it. So the driver stays awake a moment, yielding to anyone who needs the
 * processor. */
static int serve_while_busy(struct driver *driver, struct fuse_buf *buffer)
{
    for (int64_t last = system_nanoseconds(); !fuse_session_exited(driver->session);) {
        int size = serve_one(driver, buffer);
        if (size < 0)
            return size;
        if (size > 0)
            last = system_nanoseconds();
        else if (system_nanoseconds() - last > SPIN_NS)
            break;
        else
            sched_yield();
    }
    return 0;
}

bool driver_serve(struct driver *driver)
{
    struct host *host = &driver->host;
    struct fuse_buf buffer = {0};
    int channel = fuse_session_fd(driver->session);
    int result = fcntl(channel, F_SETFL, fcntl(channel, F_GETFL) | O_NONBLOCK) == 0 ? 0 : -errno;
    while (result >= 0 && !fuse_session_exited(driver->session)) {
        int ready = wait_for_request(driver, host_needs_sync(host) ? IDLE_MS : -1);
        if (ready > 0)
            result = serve_while_busy(driver, &buffer);
        /* A rescue waits a while, as the sidecar may yet be taken; but not for ever. */
        bool overdue =
            host->rescue_due_since && system_nanoseconds() - host->rescue_due_since > LONGEST_WAIT;
        if ((ready == 0 || overdue) && !host_sync(host))
            driver_log(driver, NULL);
    }
    /* A notice may be waiting for a lock that an unanswered request holds. */
    while (driver->notices) {
        fuse_session_reset(driver->session);
        if (wait_for_request(driver, NOTICE_WAIT_MS) > 0)
            serve_one(driver, &buffer);
    }
    free(buffer.mem);
    return result >= 0 ||
           fail(&driver->error, -result, "the kernel broke off: %s", strerror(-result));
}
