/* The loop that takes requests from the kernel. */
#include "fuse/driver.h"

#include <poll.h>
#include <sched.h>
#include <stdlib.h>

enum { NOTICE_WAIT_MS = 1, FOR_EVER = -1, SPIN_NS = 80000, WAKING_NS = 20000, MOST_LONG_GAPS = 3 };

#define LONGEST_RUN (100 * MILLISECOND)
#define IDLE (2 * SECOND)
#define LONGEST_WAIT (30 * SECOND)

/* What a wait ended with. Neither may be so. */
struct news {
    bool has_request;
    bool has_events; /* of the image's file */
};

/* ---- Serving ---- */

static bool has_request(const struct driver *driver, int milliseconds)
{
    struct pollfd requests = {fuse_session_fd(driver->session), POLLIN, 0};
    return poll(&requests, 1, milliseconds) > 0;
}

/* Returns the request's size, 0 if there was none, or a negative errno. */
static int serve_one(struct driver *driver, struct fuse_buf *buffer)
{
    if (!FUSE_NEVER_WAITS && !has_request(driver, 0))
        return 0;

    int size = fuse_session_receive_buf(driver->session, buffer);

    /* This is how a read learns of an unmount that came while it waited. */
    if (size == -ECONNABORTED)
        fuse_session_exit(driver->session);
    if (size == -ECONNABORTED || size == -EINTR || size == -EAGAIN)
        return 0;
    if (size <= 0)
        return size;

    fuse_session_process_buf(driver->session, buffer);
    vfs_make_room(driver->vfs);
    if (driver->disk)
        follow_rest(driver);
    return size;
}

static void note_gap(struct driver *driver, int64_t now)
{
    bool came_late = now - driver->last_request > SPIN_NS + WAKING_NS;

    if (!came_late)
        driver->long_gaps = 0;
    else if (driver->long_gaps < MOST_LONG_GAPS)
        driver->long_gaps++;
}

/* A program that walks a folder asks again within microseconds, and to be woken for that takes
 * longer than to answer it. So the driver stays awake a moment, yielding to anyone who needs the
 * processor, unless it would have stayed awake in vain the last few times. */
static int serve_while_busy(struct driver *driver, struct fuse_buf *buffer)
{
    int64_t start = system_nanoseconds();
    unsigned served = 0;

    note_gap(driver, start);
    while (!fuse_session_exited(driver->session)) {
        int size = serve_one(driver, buffer);
        if (size < 0)
            return size;

        int64_t now = system_nanoseconds();
        if (size > 0) {
            driver->last_request = now;
            served++;
        }
        if (served > 1)
            driver->long_gaps = 0;

        bool is_in_vain =
            driver->long_gaps == MOST_LONG_GAPS || now - driver->last_request > SPIN_NS;
        if (is_in_vain || now - start > LONGEST_RUN)
            break;
        if (size == 0)
            sched_yield();
    }
    return 0;
}

/* ---- Waiting ---- */

/* Returns the milliseconds until it has to be called again, or FOR_EVER. */
static int sync_if_due(struct driver *driver)
{
    struct disk *disk = driver->disk;
    if (!disk_needs_sync(disk))
        return FOR_EVER;

    /* A rescue waits a while, as the sidecar may yet be taken; but not without end. */
    int64_t due = MAX(driver->last_request, driver->synced_at) + IDLE;
    if (disk->rescue_due_since)
        due = MIN(due, disk->rescue_due_since + LONGEST_WAIT);

    int64_t now = system_nanoseconds();
    if (now < due)
        return (int)DIVIDE_UP(due - now, MILLISECOND);

    if (!disk_sync(disk))
        driver_log(driver, NULL);
    driver->synced_at = now;
    return 0;
}

static int sooner(int wait, int other)
{
    if (wait == FOR_EVER || other == FOR_EVER)
        return MAX(wait, other);
    return MIN(wait, other);
}

/* Does what is due, and sleeps until there is more. */
static struct news tend_and_wait(struct driver *driver, struct news last)
{
    enum { REQUESTS, EVENTS, ENDING };
    struct pollfd sources[] = {[REQUESTS] = {fuse_session_fd(driver->session), POLLIN, 0},
                               [EVENTS] = {-1, POLLIN, 0},
                               [ENDING] = {ending_descriptor(), POLLIN, 0}};
    int milliseconds = FOR_EVER;

    if (driver->disk) {
        milliseconds = sync_if_due(driver);
        milliseconds = sooner(milliseconds, follow_idle(driver, last.has_events));
        vfs_make_room(driver->vfs);
        sources[EVENTS].fd = driver->disk->image->store->watch->events;
    }

    poll(sources, COUNT(sources), milliseconds);
    return (struct news){sources[REQUESTS].revents != 0, sources[EVENTS].revents != 0};
}

/* A notice may be waiting for a lock that an unanswered request holds. */
static void serve_until_notices_end(struct driver *driver, struct fuse_buf *buffer)
{
    while (driver->notices) {
        fuse_session_reset(driver->session);
        if (has_request(driver, NOTICE_WAIT_MS))
            serve_one(driver, buffer);
    }
}

bool driver_serve(struct driver *driver)
{
    struct fuse_buf buffer = {0};
    struct news news = {0};
    int result = 0;

    int channel = fuse_session_fd(driver->session);
    bool may_block = fcntl(channel, F_SETFL, fcntl(channel, F_GETFL) | O_NONBLOCK) != 0;
    if (may_block && FUSE_NEVER_WAITS)
        result = -errno;

    while (result == 0 && !fuse_session_exited(driver->session)) {
        news = tend_and_wait(driver, news);
        if (news.has_request)
            result = serve_while_busy(driver, &buffer);
    }

    serve_until_notices_end(driver, &buffer);
    free(buffer.mem);
    if (result < 0)
        return fail(&driver->error, -result, "the kernel broke off: %s", strerror(-result));
    return true;
}
