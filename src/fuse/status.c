/* Operations on what is known about a file or a volume. */
#include "fuse/driver.h"

#include "os/dialect.h"

#include <unistd.h>

/* ---- Status ---- */

static void reply_status(fuse_req_t request, struct driver *driver, struct vnode vnode)
{
    struct stat status;

    if (inode_status(driver, vnode, &status))
        fuse_reply_attr(request, &status, inode_timeout(driver, vnode));
    else
        reply(request, false);
}

/* Finds an inode even while its image cannot be read, as it last was. The root stays a folder
 * whatever has become of it, or it could not be unmounted. */
static void find_anyhow(struct driver *driver, fuse_ino_t inode, struct vnode *vnode)
{
    struct view view;

    if (inode_find(driver, inode, TO_LOOK, vnode))
        return;
    *vnode = vfs_top(driver->vfs);
    if (inode_is_direct(driver, inode, &view))
        vnode->view = view;
}

static void do_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct vnode vnode;
    (void)file;

    if (inode == FUSE_ROOT_ID)
        find_anyhow(driver, inode, &vnode);
    else if (!inode_admit(request, inode, TO_LOOK, &vnode))
        return;
    reply_status(request, driver, vnode);
}

static bool changes_owner(const struct driver *driver, const struct stat *wanted, int fields)
{
    bool changes_user = fields & FUSE_SET_ATTR_UID && wanted->st_uid != driver->options->uid;
    bool changes_group = fields & FUSE_SET_ATTR_GID && wanted->st_gid != driver->options->gid;
    return changes_user || changes_group;
}

/* Root's cp and tar give up on a file at this refusal, before they have set its types. */
static bool refuse_owner(struct driver *driver, bool is_root)
{
    if (is_root && !driver->told_of_quiet) {
        driver->told_of_quiet = true;
        driver_log_line(driver, "chown was refused, as these disks have no owners; "
                                "mount with -o quiet to have it accepted and ignored");
    }
    return fail(&driver->error, EPERM, "these disks have no owners");
}

static bool set_status(struct driver *driver, struct view view, struct stat *wanted, int fields)
{
    struct disk *disk = driver->disk;
    bool resizes = fields & FUSE_SET_ATTR_SIZE;
    bool locks = !(wanted->st_mode & S_IWUSR);

    if (disk_is_mirror(view.node))
        return true;
    if (resizes && !disk_truncate(disk, view, (uint64_t)wanted->st_size))
        return false;
    if (fields & FUSE_SET_ATTR_MODE && !disk_set_lock(disk, view, locks))
        return false;

    /* A truncation has set the time itself. */
    if (resizes || !(fields & (FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_MTIME_NOW)))
        return true;
    if (fields & FUSE_SET_ATTR_MTIME_NOW)
        clock_gettime(CLOCK_REALTIME, &wanted->st_mtim);
    return disk_set_time(disk, view, wanted->st_mtim);
}

static void do_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int fields,
                       struct fuse_file_info *file)
{
    /* FreeBSD sends this as a file that has been read is closed. No disk keeps that time. */
    if (!HOST_IS_LINUX && fields == FUSE_SET_ATTR_ATIME) {
        do_getattr(request, inode, file);
        return;
    }

    struct vnode vnode;
    struct driver *driver = inode_admit(request, inode, TO_CHANGE, &vnode);
    if (!driver)
        return;

    if (changes_owner(driver, wanted, fields) && !driver->options->quiet) {
        reply(request, refuse_owner(driver, fuse_req_ctx(request)->uid == 0));
        return;
    }
    if (!set_status(driver, vnode.view, wanted, fields)) {
        reply(request, false);
        return;
    }
    if (vnode.view.kind != VIEW_DATA)
        inode_expire_status(driver, vnode.view.node);
    reply_status(request, driver, vnode);
}

static void do_statfs(fuse_req_t request, fuse_ino_t inode)
{
    struct driver *driver = driver_of(request);
    struct vnode vnode;

    find_anyhow(driver, inode, &vnode);
    struct space space = vnode_space(driver->vfs, vnode);

    /* With prefixes and suffixes, names are longer than the disk's own limit. */
    struct statvfs status = {.f_bsize = space.unit,
                             .f_frsize = space.unit,
                             .f_blocks = (fsblkcnt_t)space.total,
                             .f_bfree = (fsblkcnt_t)space.free,
                             .f_bavail = (fsblkcnt_t)(space.free - space.reserved),
                             .f_namemax = HOST_NAME_LIMIT};
    fuse_reply_statfs(request, &status);
}

/* ---- Attributes ---- */

static void do_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t size)
{
    LOCAL_BUFFER(value);
    struct vnode vnode;
    struct driver *driver = inode_admit(request, inode, TO_LOOK, &vnode);
    if (!driver)
        return;

    if (vnode_get_attribute(driver->vfs, vnode, name, &value))
        reply_value(request, &value, size);
    else
        reply(request, false);
}

static void do_listxattr(fuse_req_t request, fuse_ino_t inode, size_t size)
{
    LOCAL_BUFFER(names);
    struct vnode vnode;
    struct driver *driver = inode_admit(request, inode, TO_LOOK, &vnode);
    if (!driver)
        return;

    vnode_list_attributes(driver->vfs, vnode, &names);
    reply_value(request, &names, size);
}

/* An attribute can change the mode, the blocks, or with `convert` the size. */
static void reply_to_change(fuse_req_t request, struct driver *driver, struct view view, bool ok)
{
    if (ok)
        inode_expire_status(driver, view.node);
    reply(request, ok);
}

static bool honours_flags(struct driver *driver, struct view view, const char *name, int flags)
{
    LOCAL_BUFFER(old);
    if (!flags)
        return true;

    /* A fork that is too large for an attribute is there all the same. */
    bool exists = disk_get_attribute(driver->disk, view, name, &old) || driver->error.code == E2BIG;
    if (exists && flags & ATTRIBUTE_MUST_BE_NEW)
        return fail(&driver->error, EEXIST, "it has that attribute already");
    if (!exists && flags & ATTRIBUTE_MUST_EXIST)
        return fail(&driver->error, NO_SUCH_ATTRIBUTE, "there is no such attribute");
    return true;
}

static void do_setxattr(fuse_req_t request, fuse_ino_t inode, const char *name, const char *value,
                        size_t size, int flags)
{
    struct vnode vnode;
    struct driver *driver = inode_admit(request, inode, TO_CHANGE, &vnode);
    if (!driver)
        return;

    if (disk_is_mirror(vnode.view.node)) {
        reply(request, true);
        return;
    }

    bool ok = honours_flags(driver, vnode.view, name, flags) &&
              disk_set_attribute(driver->disk, vnode.view, name, span_of(value, size));
    reply_to_change(request, driver, vnode.view, ok);
}

static void do_removexattr(fuse_req_t request, fuse_ino_t inode, const char *name)
{
    struct vnode vnode;
    struct driver *driver = inode_admit(request, inode, TO_CHANGE, &vnode);
    if (!driver)
        return;

    bool ok = disk_remove_attribute(driver->disk, vnode.view, name);
    reply_to_change(request, driver, vnode.view, ok);
}

/* ---- What `orchardfs unmount` asks ---- */

static void reply_with_rescues(fuse_req_t request, const void *input)
{
    const struct driver *driver = driver_of(request);
    struct span report = driver->disk ? buffer_span(&driver->disk->rescues.report) : NO_SPAN;
    struct report_part part = {0};

    memcpy(&part.offset, input, sizeof part.offset);
    span_put(span_of(part.text, sizeof part.text - 1), 0, span_from(report, part.offset));
    fuse_reply_ioctl(request, 0, &part, sizeof part);
}

static void do_ioctl(fuse_req_t request, fuse_ino_t inode, unsigned command, void *argument,
                     struct fuse_file_info *file, unsigned flags, const void *input,
                     size_t input_size, size_t output_size)
{
    int32_t process = getpid();
    bool is_root = inode == FUSE_ROOT_ID;
    (void)argument;
    (void)file;
    (void)flags;

    if (is_root && command == IOCTL_DRIVER_PROCESS && output_size == sizeof process)
        fuse_reply_ioctl(request, 0, &process, sizeof process);
    else if (is_root && command == IOCTL_RESCUES && input_size == sizeof(struct report_part))
        reply_with_rescues(request, input);
    else
        fuse_reply_err(request, ENOTTY);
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
    ops->ioctl = do_ioctl;
}
