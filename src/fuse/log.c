#include "fuse/driver.h"

#include <syslog.h>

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
