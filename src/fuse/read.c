/* Reading files, and reading ahead of the program that does. */
#include "fuse/driver.h"
#include "fuse/shrunk.h"

#include <unistd.h>

enum { LARGEST_SENT_AHEAD = 64 * 1024, MOST_TRIES = 8 };

/* ---- Reading ---- */

static bool was_overtaken(struct driver *driver, struct vnode vnode)
{
    return driver->disk ? follow_was_overtaken(driver) : vnode_was_overtaken(driver->vfs, vnode);
}

static bool has_been_logged(const struct driver *driver, struct vnode vnode)
{
    if (vnode_is_direct(driver->vfs, vnode))
        return vnode.view.node->volume->refusal.size > 0; /* as damaged, at the mount */
    return vnode_is_refused(driver->vfs, vnode);
}

/* The kernel tries more than once. */
static void log_unreadable(struct driver *driver, fuse_ino_t inode, struct vnode vnode)
{
    LOCAL_BUFFER(path);
    if (driver->error.code == ESTALE || driver->last_unreadable == inode)
        return;

    driver->last_unreadable = inode;
    if (has_been_logged(driver, vnode))
        return;

    vnode_path(driver->vfs, vnode, &path);
    error_about(&driver->error, buffer_text(&path));
    driver_log(driver, NULL);
}

/* Bytes count only if the image was still the same after they had been read. That is why they
 * are copied and not spliced: a pipe holds the image's own pages, which another program could still
 * change after the check. */
static bool read_surely(struct driver *driver, fuse_ino_t inode, uint64_t offset, size_t size,
                        struct span *bytes)
{
    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        struct vnode vnode;
        if (!inode_find(driver, inode, TO_LOOK, &vnode) || !reply_room(driver, size, bytes))
            return false;

        bool is_read = vnode_read(driver->vfs, vnode, offset, bytes);
        if (was_overtaken(driver, vnode))
            continue;
        if (!is_read) {
            log_unreadable(driver, inode, vnode);
            return false;
        }

        if (bytes->size < size && vnode_is_direct(driver->vfs, vnode))
            return shrunk_admit_end(driver, vnode.view, offset, bytes->size);
        return true;
    }
    return fail(&driver->error, EIO, "another program keeps changing the image");
}

static void do_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct span bytes;
    (void)file;

    if (read_surely(driver, inode, (uint64_t)offset, size, &bytes)) {
        fuse_reply_buf(request, (const char *)bytes.data, bytes.size);
        return;
    }

    struct view view;
    if (inode_is_direct(driver, inode, &view))
        shrunk_note_failure(driver, view);
    reply(request, false);
}

static void do_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
                     struct fuse_file_info *file)
{
    struct vnode vnode;
    (void)file;
    struct driver *driver = inode_admit(request, inode, TO_LOOK, &vnode);
    if (!driver)
        return;

    uint64_t found = (uint64_t)offset;
    if (vnode_seek(driver->vfs, vnode, whence == SEEK_HOLE, &found))
        fuse_reply_lseek(request, (off_t)found);
    else
        reply(request, false);
}

/* ---- Reading ahead ---- */

/* With no other opener, no page of it can be locked. */
static bool may_send_ahead(const struct driver *driver, struct view view)
{
    const struct node *node = view.node;
    size_t size = node->entry.size[DATA_FORK];

    if (view.kind != VIEW_DATA || node->is_folder || driver->disk->options.convert)
        return false;
    if (size == 0 || size > LARGEST_SENT_AHEAD || node->id == driver->sent_ahead)
        return false;
    return inode_may_be_cached(driver, view) && !disk_is_open(view);
}

/* Putting a small file in the page cache as it is opened saves the request to read it, and the
 * one for its status that a read brings on. */
void read_ahead_file(struct driver *driver, struct view view)
{
    struct span bytes;

    if (!may_send_ahead(driver, view))
        return;
    if (!reply_room(driver, view.node->entry.size[DATA_FORK], &bytes))
        return;
    if (!disk_read(driver->disk, view, 0, &bytes) || follow_was_overtaken(driver))
        return;

    struct fuse_bufvec vector = FUSE_BUFVEC_INIT(bytes.size);
    vector.buf[0].mem = bytes.data;
    fuse_lowlevel_notify_store(driver->session, inode_of_view(driver, view), 0, &vector, 0);
    driver->sent_ahead = view.node->id;
}

/* A program that opens a folder's files in their order is busy with this one for a moment, which is
 * time enough to send the next. */
void read_ahead_next_file(struct driver *driver, const struct node *node)
{
    const struct node *folder = node->parent;
    uint64_t previous = driver->last_opened;
    driver->last_opened = node->id;

    bool has_neighbours = folder && node->index > 0 && node->index + 1 < node_child_count(folder);
    if (!has_neighbours || node_child(folder, node->index - 1)->id != previous)
        return;

    struct node *next = node_child(folder, node->index + 1);
    bool is_known_to_kernel = disk_pins(driver->disk, next) > 0;
    if (is_known_to_kernel)
        read_ahead_file(driver, (struct view){next, VIEW_DATA});
}

void add_read_operations(struct fuse_lowlevel_ops *ops)
{
    ops->read = do_read;
    ops->lseek = do_lseek;
}
