/* The loop that takes requests from the kernel. */
#include "fuse/driver.h"

#include <poll.h>
#include <stdlib.h>
#include <syslog.h>

enum { IDLE_MS = 2000, NOTICE_WAIT_MS = 1 };

void driver_log(const struct driver *driver, const struct node *about)
{
    LOCAL_BUFFER(line);
    buffer_print(&line, "%s: ", driver->options->image);
    if (about && about->parent) {
        node_path(about, &line);
        buffer_print(&line, ": ");
    }
    buffer_print(&line, "%s", driver->error.message);
    if (driver->in_background)
        syslog(LOG_WARNING, "%s", buffer_text(&line));
    else
        driver->options->tell(buffer_text(&line));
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
    return size == -EINTR ? 0 : size;
}

bool driver_serve(struct driver *driver)
{
    struct store *store = driver->host.image->store;
    struct fuse_buf buffer = {0};
    int result = 0;
    while (result >= 0 && !fuse_session_exited(driver->session)) {
        int ready = store_needs_sync(store) ? wait_for_request(driver, IDLE_MS) : 1;
        if (ready > 0)
            result = serve_one(driver, &buffer);
        else if (ready == 0 && !store_sync(store))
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
