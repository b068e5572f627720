/* Opening, writing and closing files. Only those of the direct image are counted as open. */
#include "fuse/driver.h"

#include <unistd.h>

/* A handle says only whether the file was opened for writing. */
static bool is_writing(const struct fuse_file_info *file)
{
    return file->fh;
}

static void describe_handle(const struct driver *driver, struct view view,
                            struct fuse_file_info *file)
{
    bool is_stable = disk_content_is_stable(driver->disk, view);
    file->keep_cache = inode_may_be_cached(driver, view);

    /* A fork's views share their bytes, so no page of one may be cached. */
    file->direct_io = !is_stable && view.kind != VIEW_DATA;

    /* Writes are committed as they come. Only drafts and mapped pages wait for a flush. */
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 11)
    int access = file->flags & O_ACCMODE;
    file->noflush = access == O_RDONLY || (access == O_WRONLY && is_stable);
#endif
}

/* The file that a write to a sidecar or a fork changes, which the kernel cannot know. Or NULL. */
static struct node *file_behind(const struct driver *driver, struct view view)
{
    return view.kind == VIEW_DATA ? NULL : disk_file_behind(driver->disk, view);
}

static void expire_file_behind(struct driver *driver, struct view view)
{
    struct node *file = file_behind(driver, view);
    if (file)
        inode_expire_status(driver, file);
}

/* ---- Opening ---- */

static bool open_view(struct driver *driver, struct view view, const struct fuse_file_info *file)
{
    if (!is_writing(file))
        read_ahead_file(driver, view);
    if (!disk_open(driver->disk, view, is_writing(file)))
        return false;
    if (!(file->flags & O_TRUNC))
        return true;

    bool is_emptied = disk_truncate(driver->disk, view, 0);
    expire_file_behind(driver, view);
    if (is_emptied)
        return true;

    struct error reason = driver->error;
    disk_close(driver->disk, view, true);
    driver->error = reason;
    return false;
}

static void open_direct(fuse_req_t request, struct driver *driver, struct view view,
                        struct fuse_file_info *file)
{
    describe_handle(driver, view, file);
    if (!open_view(driver, view, file)) {
        reply(request, false);
        return;
    }

    if (fuse_reply_open(request, file) != 0)
        disk_close(driver->disk, view, is_writing(file));
    else if (!is_writing(file) && view.kind == VIEW_DATA)
        read_ahead_next_file(driver, view.node);
}

static void do_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    bool truncates = file->flags & O_TRUNC;
    struct vnode vnode;

    /* To open for writing takes no turn: the first write does. */
    struct driver *driver = inode_admit(request, inode, truncates ? TO_CHANGE : TO_LOOK, &vnode);
    if (!driver)
        return;

    file->fh = truncates || (file->flags & O_ACCMODE) != O_RDONLY;
    if (driver->skips_open)
        fuse_reply_err(request, ENOSYS); /* so the kernel opens from now on without asking */
    else if (vnode_is_direct(driver->vfs, vnode))
        open_direct(request, driver, vnode.view, file);
    else if (is_writing(file))
        fuse_reply_err(request, EROFS);
    else
        fuse_reply_open(request, file);
}

static void do_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    struct vnode folder;
    struct driver *driver = inode_admit(request, parent, TO_CHANGE, &folder);
    if (!driver)
        return;

    struct creation how = {.locked = !(mode & S_IWUSR),
                           .truncates = file->flags & (O_EXCL | O_TRUNC),
                           .overrides_lock = fuse_req_ctx(request)->uid == 0};
    struct vnode made = folder;
    struct fuse_entry_param entry;
    if (!inode_name_may_change(driver, folder, name) ||
        !disk_create(driver->disk, folder.view.node, name, how, &made.view) ||
        !inode_entry(driver, made, name, &entry)) {
        reply(request, false);
        return;
    }

    file->fh = true;
    describe_handle(driver, made.view, file);
    file->keep_cache = false;

    /* Past the page cache, the kernel copies less, and asks for no attribute before it writes. */
    if (driver->may_write_direct && (file->flags & O_ACCMODE) == O_WRONLY)
        file->direct_io = true;

    /* The kernel may know the file already, by another name. */
    if (disk_pins(driver->disk, made.view.node))
        inode_expire_status(driver, made.view.node);

    if (fuse_reply_create(request, &entry, file) == 0)
        inode_hold(driver, made);
    else
        disk_close(driver->disk, made.view, true);
}

/* ---- Writing ---- */

/* The kernel works out where to append from a size that another view, or another program, may have
 * changed. */
static bool correct_offset(struct driver *driver, struct view view,
                           const struct fuse_file_info *file, uint64_t *offset)
{
    bool appends = file->flags & O_APPEND && !file->writepage;
    bool may_be_stale = view.kind != VIEW_DATA || driver->disk->image->store->takes_turns;
    if (!appends || !may_be_stale)
        return true;

    struct view_status status;
    if (!disk_status(driver->disk, view, &status))
        return false;
    *offset = status.size;
    return true;
}

static bool write_view(struct driver *driver, struct view view, uint64_t asked, struct span bytes,
                       const struct fuse_file_info *file)
{
    uint64_t offset = asked;

    if (!correct_offset(driver, view, file, &offset))
        return false;
    if (!disk_write(driver->disk, view, offset, bytes))
        return false;

    /* The kernel sends an fsync for O_SYNC only after a write that went through its cache. */
    if (file->flags & O_DSYNC && !disk_sync(driver->disk))
        return false;

    if (offset != asked && view.kind == VIEW_DATA)
        notice_content(driver, inode_of_view(driver, view));
    expire_file_behind(driver, view);
    return true;
}

static void do_write(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    struct vnode vnode;
    struct driver *driver = inode_admit(request, inode, TO_CHANGE, &vnode);
    if (!driver)
        return;

    if (write_view(driver, vnode.view, (uint64_t)offset, span_of(bytes, size), file))
        fuse_reply_write(request, size);
    else
        reply(request, false);
}

static void do_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t size,
                         struct fuse_file_info *file)
{
    struct vnode vnode;
    (void)file;
    struct driver *driver = inode_admit(request, inode, TO_CHANGE, &vnode);
    if (!driver)
        return;
    if (mode & ~ALLOCATE_KEEPS_SIZE) {
        fuse_reply_err(request, ENOTSUP);
        return;
    }

    bool may_grow = mode == 0;
    bool ok = disk_reserve(driver->disk, vnode.view, (uint64_t)offset, (uint64_t)size, may_grow);
    inode_expire_status(driver, vnode.view.node);
    reply(request, ok);
}

/* ---- Flushing and closing ---- */

static bool take_turn(struct driver *driver, fuse_ino_t inode)
{
    struct vnode vnode;
    return inode_find(driver, inode, TO_CHANGE, &vnode);
}

static bool store_draft(struct driver *driver, fuse_ino_t inode, struct view view, bool all)
{
    if (!disk_has_draft(view))
        return true;
    return take_turn(driver, inode) && disk_flush(driver->disk, view, all);
}

/* A program sees only an errno, so the reason, with its line number, goes to the log. */
static void reply_to_flush(fuse_req_t request, struct driver *driver, struct view view, bool ok)
{
    if (!ok)
        driver_log(driver, view.node);
    expire_file_behind(driver, view);
    reply(request, ok);
}

static void do_flush(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view;

    if (driver->read_only)
        fuse_reply_err(request, ENOSYS); /* so the kernel asks no more */
    else if (is_writing(file) && inode_is_direct(driver, inode, &view))
        reply_to_flush(request, driver, view, store_draft(driver, inode, view, false));
    else
        reply(request, true);
}

static void do_fsync(fuse_req_t request, fuse_ino_t inode, int data_only,
                     struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view;
    (void)data_only;
    (void)file;

    if (!inode_is_direct(driver, inode, &view)) {
        reply(request, true);
        return;
    }

    bool ok = store_draft(driver, inode, view, true) && disk_sync(driver->disk);
    reply_to_flush(request, driver, view, ok);
}

static void close_written(struct driver *driver, fuse_ino_t inode, struct view view)
{
    if (disk_has_draft(view) && !take_turn(driver, inode)) {
        driver_log(driver, view.node);
        disk_drop_draft(view);
    }

    struct node *behind = file_behind(driver, view);
    if (!disk_close(driver->disk, view, true))
        driver_log(driver, view.node);

    if (behind)
        inode_expire_status(driver, behind);

    /* A lock shows only once the file has been written. */
    if (view.node->entry.metadata.locked)
        inode_expire_status(driver, view.node);
}

static void do_release(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view;

    if (inode_is_direct(driver, inode, &view)) {
        if (is_writing(file))
            close_written(driver, inode, view);
        else if (!disk_close(driver->disk, view, false))
            driver_log(driver, view.node);
    }
    reply(request, true);
}

void add_file_operations(struct fuse_lowlevel_ops *ops)
{
    ops->open = do_open;
    ops->create = do_create;
    ops->write = do_write;
    ops->fallocate = do_fallocate;
    ops->flush = do_flush;
    ops->release = do_release;
    ops->fsync = do_fsync;
    ops->fsyncdir = do_fsync;
}
