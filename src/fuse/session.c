/* The loop that takes requests from the kernel. */
#include "fuse/driver.h"

#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <syslog.h>

enum { NOTICE_WAIT_MS = 1, SPIN_NS = 80000, WAKING_NS = 20000, MOST_LONG_GAPS = 3 };

#define LONGEST_RUN (100 * MILLISECOND)
#define IDLE (2 * SECOND)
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

enum { REQUEST = 1, EVENT = 2 };

/* Returns which of the two came, or 0 if the time ran out. */
static unsigned wait_for_work(struct driver *driver, int events, int milliseconds)
{
    struct pollfd sources[] = {{.fd = fuse_session_fd(driver->session), .events = POLLIN},
                               {.fd = events, .events = POLLIN}};
    poll(sources, COUNT(sources), milliseconds);
    return (sources[0].revents ? REQUEST : 0U) | (sources[1].revents ? EVENT : 0U);
}

static int serve_one(struct driver *driver, struct fuse_buf *buffer)
{
    int size = fuse_session_receive_buf(driver->session, buffer);
    if (size > 0) {
        fuse_session_process_buf(driver->session, buffer);
        if (driver->shelf)
            shelf_make_room(driver->shelf);
        else
            follow_rest(driver);
    }
    /* This is how a read learns of an unmount that came while it waited. */
    if (size == -ECONNABORTED)
        fuse_session_exit(driver->session);
    return size == -ECONNABORTED || size == -EINTR || size == -EAGAIN ? 0 : size;
}

/* A program that walks a folder asks again within microseconds, and to be woken for that takes
 * longer than to answer it. So the driver stays awake a moment, yielding to anyone who needs the
 * processor, unless it would have stayed awake in vain the last few times. */
static int serve_while_busy(struct driver *driver, struct fuse_buf *buffer)
{
    int64_t start = system_nanoseconds();
    bool came_late = start - driver->last_request > SPIN_NS + WAKING_NS;
    driver->long_gaps = came_late ? MIN(driver->long_gaps + 1, MOST_LONG_GAPS) : 0;
    for (unsigned served = 0; !fuse_session_exited(driver->session);) {
        int size = serve_one(driver, buffer);
        int64_t now = system_nanoseconds();
        if (size < 0)
            return size;
        if (size > 0) {
            driver->last_request = now;
            driver->long_gaps = served++ ? 0 : driver->long_gaps;
        }
        if (now - start > LONGEST_RUN || driver->long_gaps == MOST_LONG_GAPS ||
            now - driver->last_request > SPIN_NS)
            break;
        if (size == 0)
            sched_yield();
    }
    return 0;
}

/* Returns the milliseconds until it has to be called again, or -1. */
static int sync_if_due(struct driver *driver)
{
    struct disk *disk = &driver->disk;
    if (!disk_needs_sync(disk))
        return -1;
    int64_t now = system_nanoseconds();
    int64_t due = MAX(driver->last_request, driver->synced_at) + IDLE;
    /* A rescue waits a while, as the sidecar may yet be taken; but not for ever. */
    if (disk->rescue_due_since)
        due = MIN(due, disk->rescue_due_since + LONGEST_WAIT);
    if (now < due)
        return (int)DIVIDE_UP(due - now, MILLISECOND);
    if (!disk_sync(disk))
        driver_log(driver, NULL);
    driver->synced_at = now;
    return 0;
}

/* Does what is due, and waits for more. */
static unsigned tend_image(struct driver *driver, unsigned ready)
{
    int to_sync = sync_if_due(driver);
    int to_follow = follow_idle(driver, ready & EVENT);
    /* As unsigned, -1 is the longest wait. */
    return wait_for_work(driver, driver->disk.image->store->watch->events,
                         (int)MIN((unsigned)to_sync, (unsigned)to_follow));
}

bool driver_serve(struct driver *driver)
{
    struct fuse_buf buffer = {0};
    int channel = fuse_session_fd(driver->session);
    int result = fcntl(channel, F_SETFL, fcntl(channel, F_GETFL) | O_NONBLOCK) == 0 ? 0 : -errno;
    for (unsigned ready = 0; result >= 0 && !fuse_session_exited(driver->session);) {
        ready = driver->shelf ? wait_for_work(driver, -1, -1) : tend_image(driver, ready);
        if (ready & REQUEST)
            result = serve_while_busy(driver, &buffer);
    }
    /* A notice may be waiting for a lock that an unanswered request holds. */
    while (driver->notices) {
        fuse_session_reset(driver->session);
        if (wait_for_work(driver, -1, NOTICE_WAIT_MS))
            serve_one(driver, &buffer);
    }
    free(buffer.mem);
    return result >= 0 ||
           fail(&driver->error, -result, "the kernel broke off: %s", strerror(-result));
}
