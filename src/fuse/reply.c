/* The answers that several operations give. */
#include "fuse/driver.h"

void reply(fuse_req_t request, bool ok)
{
    struct driver *driver = fuse_req_userdata(request);

    /* A program sees only an errno, so the first that a halt causes is explained in the log. */
    bool has_halted = !ok && driver->disk && driver->disk->image->store->halted;
    if (has_halted && !driver->told_of_halt) {
        driver->told_of_halt = true;
        driver_log(driver, NULL);
    }

    fuse_reply_err(request, ok ? 0 : driver->error.code);
}

void reply_entry(fuse_req_t request, struct vnode vnode, const char *name)
{
    struct driver *driver = fuse_req_userdata(request);
    struct fuse_entry_param entry;

    if (!inode_entry(driver, vnode, name, &entry))
        reply(request, false);
    else if (fuse_reply_entry(request, &entry) == 0)
        inode_hold(driver, vnode);
}

void reply_value(fuse_req_t request, const struct buffer *value, size_t size)
{
    if (value->failed)
        fuse_reply_err(request, ENOMEM);
    else if (size == 0)
        fuse_reply_xattr(request, value->size);
    else if (size < value->size)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, buffer_text(value), value->size);
}

bool reply_room(struct driver *driver, size_t size, struct span *room)
{
    buffer_resize(&driver->scratch, 0);
    *room = buffer_extend(&driver->scratch, size);
    return buffer_check(&driver->scratch, &driver->error);
}
