/* Telling the kernel to forget things. It takes a folder's or a page's lock for that, which a
 * request that we have yet to serve may hold. So it is done by a thread. */
#include "fuse/driver.h"

#include <pthread.h>
#include <stdlib.h>

/* Each notice is an inode, and a name in it or an empty one. */
struct delivery {
    struct driver *driver;
    struct buffer notices;
};

void notice_name(struct driver *driver, fuse_ino_t folder, const char *name)
{
    BUFFER_PUSH(&driver->expired, folder);
    buffer_append(&driver->expired, span_of(name, strlen(name) + 1));
}

void notice_content(struct driver *driver, fuse_ino_t inode)
{
    notice_name(driver, inode, "");
}

bool notice_status(struct driver *driver, fuse_ino_t inode)
{
    if (!FUSE_NEVER_WAITS)
        return true;

    /* A negative offset spares the page cache, so this cannot wait on a request. */
    return fuse_lowlevel_notify_inval_inode(driver->session, inode, -1, 0) == 0;
}

static void *deliver(void *argument)
{
    struct delivery *delivery = argument;
    struct driver *driver = delivery->driver;
    struct span rest = buffer_span(&delivery->notices);
    fuse_ino_t inode;

    while (rest.size > sizeof inode) {
        const char *name = (const char *)rest.data + sizeof inode;
        memcpy(&inode, rest.data, sizeof inode);

        if (name[0])
            fuse_lowlevel_notify_inval_entry(driver->session, inode, name, strlen(name));
        else
            fuse_lowlevel_notify_inval_inode(driver->session, inode, 0, 0);
        rest = span_from(rest, sizeof inode + strlen(name) + 1);
    }

    buffer_free(&delivery->notices);
    free(delivery);
    driver->notices--;
    return NULL;
}

/* If no thread can be started, the notices wait for the next call. */
void notices_send(struct driver *driver)
{
    if (!driver->expired.size)
        return;

    struct delivery *delivery = malloc(sizeof *delivery);
    if (!delivery)
        return;
    *delivery = (struct delivery){driver, driver->expired};

    pthread_t thread;
    driver->notices++;
    if (pthread_create(&thread, NULL, deliver, delivery) != 0) {
        driver->notices--;
        free(delivery);
        return;
    }
    pthread_detach(thread);
    driver->expired = (struct buffer){0};
}
