/* Reading files, and reading ahead of the program that does. */
#include "fuse/driver.h"

enum { LARGEST_SENT_AHEAD = 64 * 1024 };

static bool read_view(struct driver *driver, struct view view, uint64_t offset, size_t size,
                      struct span *bytes)
{
    buffer_resize(&driver->scratch, 0);
    *bytes = buffer_extend(&driver->scratch, size);
    return buffer_check(&driver->scratch, &driver->error) &&
           disk_read(&driver->disk, view, offset, bytes);
}

static bool is_plain_data(const struct driver *driver, struct view view)
{
    return view.kind == VIEW_DATA && !view.node->is_folder && !driver->disk.options.convert &&
           disk_content_is_stable(&driver->disk, view);
}

/* Bytes count only if the image was still the same after they had been read. */
static bool read_surely(struct driver *driver, struct view view, uint64_t offset, size_t size,
                        struct span *bytes)
{
    enum { MOST_TRIES = 8 };
    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        if (!follow_prepare(driver, view, TO_LOOK))
            return false;
        bool ok = read_view(driver, view, offset, size, bytes);
        if (follow_was_overtaken(driver))
            continue;
        /* The kernel would fill up with zeros to the size that it knows. */
        if (ok && bytes->size < size && disk_has_shrunk(view))
            return fail(&driver->error, ESTALE, "another program has just shortened it");
        return ok;
    }
    return fail(&driver->error, EIO, "another program keeps changing the image");
}

/* Putting a small file in the page cache as it is opened saves the request to read it, and the
 * one for its status that a read brings on. With no other opener, no page can be locked. */
void read_ahead_file(struct driver *driver, struct view view)
{
    size_t size = view.node->entry.size[DATA_FORK];
    struct span bytes;
    if (!is_plain_data(driver, view) || view.node->id == driver->sent_ahead || !size ||
        size > LARGEST_SENT_AHEAD || disk_is_open(view) ||
        !read_view(driver, view, 0, size, &bytes) || follow_was_overtaken(driver))
        return;
    struct fuse_bufvec vector = FUSE_BUFVEC_INIT(bytes.size);
    vector.buf[0].mem = bytes.data;
    fuse_lowlevel_notify_store(driver->session, inode_of(driver, view), 0, &vector, 0);
    driver->sent_ahead = view.node->id;
}

/* A program that opens a folder's files in their order is busy with this one for a moment, which is
 * time enough to send the next. */
void read_ahead_next_file(struct driver *driver, const struct node *node)
{
    const struct node *folder = node->parent;
    bool is_in_order =
        folder && node->index && node_child(folder, node->index - 1)->id == driver->last_opened;
    struct node *next = is_in_order && node->index + 1 < node_child_count(folder)
                            ? node_child(folder, node->index + 1)
                            : NULL;
    driver->last_opened = node->id;
    if (next && disk_pins(&driver->disk, next))
        read_ahead_file(driver, (struct view){next, VIEW_DATA});
}

/* The kernel tries more than once, and a volume that is known to be damaged has been logged. */
static void refuse_read(fuse_req_t request, fuse_ino_t inode)
{
    struct driver *driver = driver_of(request);
    const struct node *node = view_of(driver, inode).node;
    if (driver->error.code == EIO && driver->last_unreadable != inode &&
        !node->volume->refusal.size)
        driver_log(driver, node);
    driver->last_unreadable = inode;
    inode_reply(request, false);
}

static void do_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct span bytes;
    (void)file;
    if (read_surely(driver, view_of(driver, inode), (uint64_t)offset, size, &bytes))
        fuse_reply_buf(request, (const char *)bytes.data, bytes.size);
    else
        refuse_read(request, inode);
}

void add_read_operations(struct fuse_lowlevel_ops *ops)
{
    ops->read = do_read;
}
