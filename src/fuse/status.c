/* Operations on what is known about a file or a volume. */
#include "fuse/driver.h"

#include <sys/xattr.h>
#include <unistd.h>

static void reply_status(fuse_req_t request, bool ok, struct view view)
{
    struct driver *driver = driver_of(request);
    struct stat status;
    if (ok && inode_status(driver, view, &status))
        fuse_reply_attr(request, &status, inode_timeout(driver, view));
    else
        inode_reply(request, false);
}

/* The root answers whatever the image's state, or the folder could not be unmounted. */
static void do_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct view view = view_of(driver, inode);
    (void)file;
    reply_status(request, follow_prepare(driver, view, TO_LOOK) || inode == FUSE_ROOT_ID, view);
}

static bool keeps_owner(struct driver *driver, const struct stat *wanted, int fields)
{
    return ((!(fields & FUSE_SET_ATTR_UID) || wanted->st_uid == driver->options->uid) &&
            (!(fields & FUSE_SET_ATTR_GID) || wanted->st_gid == driver->options->gid)) ||
           fail(&driver->error, EPERM, "these disks have no owners");
}

static void do_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int fields,
                       struct fuse_file_info *file)
{
    struct driver *driver = follow_admit(request, inode, TO_CHANGE);
    if (!driver)
        return;
    struct disk *disk = &driver->disk;
    struct view view = view_of(driver, inode);
    bool resizes = fields & FUSE_SET_ATTR_SIZE;
    bool dates = fields & (FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_MTIME_NOW) && !resizes;
    (void)file;
    if (fields & FUSE_SET_ATTR_MTIME_NOW)
        clock_gettime(CLOCK_REALTIME, &wanted->st_mtim);
    bool ok = keeps_owner(driver, wanted, fields);
    if (ok && resizes)
        ok = disk_truncate(disk, view, (uint64_t)wanted->st_size);
    if (ok && fields & FUSE_SET_ATTR_MODE)
        ok = disk_set_lock(disk, view, !(wanted->st_mode & S_IWUSR));
    if (ok && dates)
        ok = disk_set_time(disk, view, wanted->st_mtim);
    if (ok && view.kind != VIEW_DATA)
        inode_expire_status(driver, view.node);
    reply_status(request, ok, view);
}

static void do_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t size)
{
    LOCAL_BUFFER(value);
    struct driver *driver = follow_admit(request, inode, TO_LOOK);
    if (!driver)
        return;
    inode_reply_value(request,
                      disk_get_attribute(&driver->disk, view_of(driver, inode), name, &value),
                      &value, size);
}

static void do_listxattr(fuse_req_t request, fuse_ino_t inode, size_t size)
{
    LOCAL_BUFFER(names);
    struct driver *driver = follow_admit(request, inode, TO_LOOK);
    if (!driver)
        return;
    disk_list_attributes(&driver->disk, view_of(driver, inode), &names);
    inode_reply_value(request, true, &names, size);
}

/* An attribute can change the mode, the blocks, or with `convert` the size. */
static void reply_changed(fuse_req_t request, bool ok, struct view view)
{
    if (ok)
        inode_expire_status(driver_of(request), view.node);
    inode_reply(request, ok);
}

static void do_setxattr(fuse_req_t request, fuse_ino_t inode, const char *name, const char *value,
                        size_t size, int flags)
{
    LOCAL_BUFFER(old);
    struct driver *driver = follow_admit(request, inode, TO_CHANGE);
    if (!driver)
        return;
    struct view view = view_of(driver, inode);
    bool exists = flags && (disk_get_attribute(&driver->disk, view, name, &old) ||
                            driver->error.code == E2BIG);
    if (flags & (exists ? XATTR_CREATE : XATTR_REPLACE))
        fuse_reply_err(request, exists ? EEXIST : ENODATA);
    else
        reply_changed(request, disk_set_attribute(&driver->disk, view, name, span_of(value, size)),
                      view);
}

static void do_removexattr(fuse_req_t request, fuse_ino_t inode, const char *name)
{
    struct driver *driver = follow_admit(request, inode, TO_CHANGE);
    if (!driver)
        return;
    struct view view = view_of(driver, inode);
    reply_changed(request, disk_remove_attribute(&driver->disk, view, name), view);
}

static void do_statfs(fuse_req_t request, fuse_ino_t inode)
{
    struct driver *driver = driver_of(request);
    follow_prepare(driver, view_of(driver, inode), TO_LOOK); /* failing that, the last figures */
    const struct volume *volume = view_of(driver, inode).node->volume;
    struct space space = volume->filesystem->space(volume);
    /* With prefixes and suffixes, names are longer than the disk's own limit. */
    struct statvfs status = {.f_bsize = space.unit,
                             .f_frsize = space.unit,
                             .f_blocks = space.total,
                             .f_bfree = space.free,
                             .f_bavail = space.free - space.reserved,
                             .f_namemax = HOST_NAME_LIMIT};
    fuse_reply_statfs(request, &status);
}

void answer_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, void *argument,
                  struct fuse_file_info *file, unsigned flags, const void *input, size_t input_size,
                  size_t output_size)
{
    int32_t process = getpid();
    struct report_part part = {0};
    (void)argument, (void)file, (void)flags;
    if (inode == FUSE_ROOT_ID && command == IOCTL_DRIVER_PROCESS && output_size == sizeof process) {
        fuse_reply_ioctl(request, 0, &process, sizeof process);
    } else if (inode == FUSE_ROOT_ID && command == IOCTL_RESCUES && input_size == sizeof part) {
        struct span report = buffer_span(&driver_of(request)->disk.rescues.report);
        memcpy(&part.offset, input, sizeof part.offset);
        span_put(span_of(part.text, sizeof part.text - 1), 0, span_from(report, part.offset));
        fuse_reply_ioctl(request, 0, &part, sizeof part);
    } else {
        fuse_reply_err(request, ENOTTY);
    }
}

void add_status_operations(struct fuse_lowlevel_ops *ops)
{
    ops->getattr = do_getattr;
    ops->setattr = do_setattr;
    ops->getxattr = do_getxattr;
    ops->listxattr = do_listxattr;
    ops->setxattr = do_setxattr;
    ops->removexattr = do_removexattr;
    ops->statfs = do_statfs;
    ops->ioctl = answer_ioctl;
}
