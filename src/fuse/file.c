/* Opening, writing and closing files. */
#include "fuse/driver.h"

#include <unistd.h>

static bool is_writing(const struct fuse_file_info *file)
{
    return file->fh;
}

static void describe_handle(const struct driver *driver, struct view view,
                            struct fuse_file_info *file)
{
    bool stable = disk_content_is_stable(&driver->disk, view);
    file->keep_cache = stable;
    /* A fork's views share their bytes, so no page of one may be cached. */
    file->direct_io = !stable && view.kind != VIEW_DATA;
    /* Writes are committed as they come. Only drafts and mapped pages wait for a flush. */
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 11)
    int access = file->flags & O_ACCMODE;
    file->noflush = access == O_RDONLY || (access == O_WRONLY && stable);
#endif
}

/* A sidecar that has just been made is stored into a file that is another node. */
static void changed(struct driver *driver, struct view view)
{
    struct node *file = view.kind == VIEW_DATA ? NULL : disk_file_behind(&driver->disk, view);
    if (file)
        inode_expire_status(driver, file);
}

static void do_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver =
        follow_admit(request, inode, file->flags & O_TRUNC ? TO_CHANGE : TO_LOOK);
    if (!driver)
        return;
    struct disk *disk = &driver->disk;
    struct view view = view_of(driver, inode);
    if (driver->skips_open) {
        fuse_reply_err(request, ENOSYS);
        return;
    }
    file->fh = (file->flags & O_ACCMODE) != O_RDONLY || file->flags & O_TRUNC;
    describe_handle(driver, view, file);
    if (!is_writing(file))
        read_ahead_file(driver, view);
    if (!disk_open(disk, view, is_writing(file))) {
        inode_reply(request, false);
        return;
    }
    bool ok = !(file->flags & O_TRUNC) || disk_truncate(disk, view, 0);
    if (file->flags & O_TRUNC)
        changed(driver, view);
    if (!ok)
        inode_reply(request, false);
    if (!ok || fuse_reply_open(request, file) != 0)
        disk_close(disk, view, is_writing(file));
    else if (!is_writing(file) && view.kind == VIEW_DATA)
        read_ahead_next_file(driver, view.node);
}

static void do_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    struct driver *driver = follow_admit(request, parent, TO_CHANGE);
    if (!driver)
        return;
    struct creation how = {.locked = !(mode & S_IWUSR),
                           .truncates = file->flags & (O_EXCL | O_TRUNC),
                           .overrides_lock = fuse_req_ctx(request)->uid == 0};
    struct fuse_entry_param entry;
    struct view view;
    if (!disk_create(&driver->disk, view_of(driver, parent).node, name, how, &view) ||
        !inode_entry(driver, view, name, &entry)) {
        inode_reply(request, false);
        return;
    }
    file->fh = true;
    describe_handle(driver, view, file);
    /* The kernel may know the file already, by another name. */
    if (disk_pins(&driver->disk, view.node))
        inode_expire_status(driver, view.node);
    file->keep_cache = false;
    /* Past the page cache, the kernel copies less, and asks for no attribute before it writes. */
    file->direct_io |= driver->may_write_direct && (file->flags & O_ACCMODE) == O_WRONLY;
    if (fuse_reply_create(request, &entry, file) == 0)
        disk_pin(&driver->disk, view.node);
    else
        disk_close(&driver->disk, view, true);
}

static void do_write(fuse_req_t request, fuse_ino_t inode, const char *bytes, size_t size,
                     off_t offset, struct fuse_file_info *file)
{
    struct driver *driver = follow_admit(request, inode, TO_CHANGE);
    if (!driver)
        return;
    struct view view = view_of(driver, inode);
    struct view_status status = {.size = (uint64_t)offset};
    /* The kernel works out where to append from a size that another view, or another
     * program, may have changed. */
    bool appends = file->flags & O_APPEND && !file->writepage &&
                   (view.kind != VIEW_DATA || driver->disk.image->store->takes_turns);
    /* The kernel sends an fsync for O_SYNC only after a write that went through its cache. */
    bool syncs = file->flags & O_DSYNC;
    if ((appends && !disk_status(&driver->disk, view, &status)) ||
        !disk_write(&driver->disk, view, status.size, span_of(bytes, size)) ||
        (syncs && !disk_sync(&driver->disk))) {
        inode_reply(request, false);
        return;
    }
    if (status.size != (uint64_t)offset && view.kind == VIEW_DATA)
        notice_content(driver, inode);
    changed(driver, view);
    fuse_reply_write(request, size);
}

static void do_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t size,
                         struct fuse_file_info *file)
{
    struct driver *driver = follow_admit(request, inode, TO_CHANGE);
    if (!driver)
        return;
    struct view view = view_of(driver, inode);
    (void)file;
    if (mode & ~FALLOC_FL_KEEP_SIZE) {
        fuse_reply_err(request, ENOTSUP);
        return;
    }
    bool ok = disk_reserve(&driver->disk, view, (uint64_t)offset, (uint64_t)size, !mode);
    inode_expire_status(driver, view.node);
    inode_reply(request, ok);
}

static void do_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
                     struct fuse_file_info *file)
{
    struct driver *driver = follow_admit(request, inode, TO_LOOK);
    if (!driver)
        return;
    uint64_t found = (uint64_t)offset;
    (void)file;
    if (disk_seek(&driver->disk, view_of(driver, inode), whence == SEEK_HOLE, &found))
        fuse_reply_lseek(request, (off_t)found);
    else
        inode_reply(request, false);
}

/* A program sees only an errno, so the reason, with its line number, goes to the log. */
static bool report(struct driver *driver, struct view view, bool ok)
{
    if (!ok)
        driver_log(driver, view.node);
    changed(driver, view);
    return ok;
}

static bool flush(struct driver *driver, struct view view, bool all)
{
    return !disk_has_draft(view) ||
           (follow_prepare(driver, view, TO_CHANGE) && disk_flush(&driver->disk, view, all));
}

static void do_flush(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view = view_of(driver, inode);
    if (driver->read_only)
        fuse_reply_err(request, ENOSYS);
    else
        inode_reply(request, !is_writing(file) || report(driver, view, flush(driver, view, false)));
}

static void do_release(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view = view_of(driver, inode);
    if (is_writing(file) && disk_has_draft(view) && !follow_prepare(driver, view, TO_CHANGE)) {
        driver_log(driver, view.node);
        disk_drop_draft(view);
    }
    struct node *behind =
        is_writing(file) && view.kind != VIEW_DATA ? disk_file_behind(&driver->disk, view) : NULL;
    if (!disk_close(&driver->disk, view, is_writing(file)))
        driver_log(driver, view.node);
    if (behind)
        inode_expire_status(driver, behind);
    if (is_writing(file) && view.node->entry.metadata.locked)
        inode_expire_status(driver, view.node);
    fuse_reply_err(request, 0);
}

static void do_fsync(fuse_req_t request, fuse_ino_t inode, int data_only,
                     struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view = view_of(driver, inode);
    (void)data_only;
    (void)file;
    bool ok = flush(driver, view, true) && disk_sync(&driver->disk);
    inode_reply(request, report(driver, view, ok));
}

void add_file_operations(struct fuse_lowlevel_ops *ops)
{
    ops->open = do_open;
    ops->create = do_create;
    ops->write = do_write;
    ops->fallocate = do_fallocate;
    ops->lseek = do_lseek;
    ops->flush = do_flush;
    ops->release = do_release;
    ops->fsync = ops->fsyncdir = do_fsync;
}
