/* Operations on the names in a folder. */
#include "fuse/driver.h"

#include <stdio.h>

/* A status in a listing saves `grep` a request, but costs `find`, which wants none, an inode. So on
 * a shelf it is sent for a while after a file has been asked about. */
enum { FULL_LISTINGS = 64 };

/* ---- Finding ---- */

static void do_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct vnode folder;
    struct vnode found;
    struct driver *driver = inode_admit(request, parent, TO_LOOK, &folder);
    if (!driver)
        return;

    if (!vnode_lookup(driver->vfs, folder, name, &found)) {
        reply(request, false);
        return;
    }

    if (!vnode_is_on_shelf(found) && !vnode_is_folder(found))
        driver->full_listings = FULL_LISTINGS;
    reply_entry(request, found, name);
}

static void do_forget(fuse_req_t request, fuse_ino_t inode, uint64_t count)
{
    struct driver *driver = driver_of(request);
    struct view view;

    if (inode_is_direct(driver, inode, &view))
        disk_unpin(driver->disk, view.node, count);
    fuse_reply_none(request);
}

static void do_readlink(fuse_req_t request, fuse_ino_t inode)
{
    LOCAL_BUFFER(target);
    struct vnode link;
    struct driver *driver = inode_admit(request, inode, TO_LOOK, &link);
    if (!driver)
        return;

    if (vnode_read_link(driver->vfs, link, &target))
        fuse_reply_readlink(request, buffer_text(&target));
    else
        reply(request, false);
}

/* ---- Making ---- */

/* A file is made open, and closing it may store it under another node. */
static bool make_closed(struct disk *disk, struct node *folder, const char *name,
                        struct creation how, struct view *made)
{
    if (!disk_create(disk, folder, name, how, made))
        return false;
    if (how.is_folder)
        return true;

    return disk_close(disk, *made, true) && disk_lookup(disk, folder, name, made);
}

static void do_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                     dev_t device)
{
    struct vnode folder;
    (void)device;
    struct driver *driver = inode_admit(request, parent, TO_CHANGE, &folder);
    if (!driver)
        return;
    if (!S_ISREG(mode) && !S_ISDIR(mode)) {
        fuse_reply_err(request, EPERM);
        return;
    }

    struct creation how = {.is_folder = S_ISDIR(mode),
                           .locked = !(mode & S_IWUSR),
                           .truncates = true,
                           .overrides_lock = fuse_req_ctx(request)->uid == 0};
    struct vnode made = folder;
    if (inode_name_may_change(driver, folder, name) &&
        make_closed(folder.disk, folder.view.node, name, how, &made.view))
        reply_entry(request, made, name);
    else
        reply(request, false);
}

static void do_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    do_mknod(request, parent, name, S_IFDIR | mode, 0);
}

/* No disk has links of either kind, so these two are refused as any special file is. */
static void do_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
    (void)target;
    do_mknod(request, parent, name, S_IFLNK, 0);
}

static void do_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char *name)
{
    (void)inode;
    do_mknod(request, parent, name, S_IFLNK, 0);
}

/* ---- Removing and renaming ---- */

static bool find_to_change(struct driver *driver, struct vnode folder, const char *name,
                           struct view *view)
{
    if (!inode_name_may_change(driver, folder, name))
        return false;
    return disk_lookup(driver->disk, folder.view.node, name, view);
}

/* The kernel may hold a file under its exact name, and not know that `name` is the same one. */
struct other_spelling {
    char name[SPELLING_SIZE]; /* empty if there is none to forget */
};

static void note_other_spelling(const struct driver *driver, struct view view, const char *name,
                                struct other_spelling *other)
{
    const char *exact = node_name(view.node);
    bool is_cached = strcmp(exact, name) != 0 && disk_name_is_stable(driver->disk, view, exact);

    snprintf(other->name, sizeof other->name, "%s", is_cached ? exact : "");
}

static void forget_other_spelling(struct driver *driver, fuse_ino_t folder,
                                  const struct other_spelling *other)
{
    if (other->name[0])
        notice_name(driver, folder, other->name);
}

static bool remove_name(struct driver *driver, fuse_ino_t parent, struct vnode folder,
                        const char *name)
{
    struct other_spelling other;
    struct view view;

    if (disk_remove_from_mirror(driver->disk, folder.view.node, name))
        return true;
    if (!find_to_change(driver, folder, name, &view))
        return false;
    note_other_spelling(driver, view, name, &other);
    if (!disk_remove(driver->disk, view, name))
        return false;

    if (view.kind != VIEW_DATA || other.name[0])
        inode_expire_status(driver, view.node);
    forget_other_spelling(driver, parent, &other);
    return true;
}

static void do_remove(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct vnode folder;
    struct driver *driver = inode_admit(request, parent, TO_CHANGE, &folder);

    if (driver)
        reply(request, remove_name(driver, parent, folder, name));
}

/* One end of a rename. */
struct end {
    fuse_ino_t parent;
    struct vnode folder;
    const char *name;
    struct other_spelling other;
};

static void note_replaced(struct driver *driver, const struct node *moving, struct end *to)
{
    struct node *replaced = disk_file_named(driver->disk, to->folder.view.node, to->name);
    if (!replaced || replaced == moving)
        return;

    note_other_spelling(driver, (struct view){replaced, VIEW_DATA}, to->name, &to->other);
    inode_expire_status(driver, replaced);
}

static void tell_kernel_of_rename(struct driver *driver, struct view view, bool was_stable,
                                  const struct end *to)
{
    struct view moved;
    bool is_found = disk_lookup(driver->disk, to->folder.view.node, to->name, &moved);

    inode_expire_status(driver, view.node);
    if (is_found && moved.node != view.node)
        inode_expire_status(driver, moved.node);

    /* The kernel moves its entry to the new name with the timeout that the old one had. */
    bool is_stable = is_found && disk_name_is_stable(driver->disk, moved, to->name);
    if (was_stable && !is_stable)
        notice_name(driver, to->parent, to->name);
}

/* Text that cannot be converted has a line number, for which an errno has no room. */
static bool fail_to_rename(struct driver *driver, const struct end *to)
{
    if (driver->error.code == EINVAL && driver->disk->options.convert) {
        error_about(&driver->error, to->name);
        driver_log(driver, to->folder.view.node);
    }
    return false;
}

static bool rename_between(struct driver *driver, struct end *from, struct end *to,
                           bool may_replace)
{
    struct view view;

    if (!inode_find(driver, from->parent, TO_CHANGE, &from->folder) ||
        !inode_find(driver, to->parent, TO_CHANGE, &to->folder))
        return false;
    if (!find_to_change(driver, from->folder, from->name, &view) ||
        !inode_name_may_change(driver, to->folder, to->name))
        return false;

    bool was_stable = disk_name_is_stable(driver->disk, view, from->name);
    note_other_spelling(driver, view, from->name, &from->other);
    note_replaced(driver, view.node, to);
    if (!disk_rename(driver->disk, view, to->folder.view.node, to->name, may_replace))
        return fail_to_rename(driver, to);

    tell_kernel_of_rename(driver, view, was_stable, to);
    forget_other_spelling(driver, from->parent, &from->other);
    forget_other_spelling(driver, to->parent, &to->other);
    return true;
}

static void do_rename(fuse_req_t request, fuse_ino_t parent, const char *name,
                      fuse_ino_t new_parent, const char *new_name, unsigned flags)
{
    struct end from = {.parent = parent, .name = name};
    struct end to = {.parent = new_parent, .name = new_name};

    if (flags & ~(unsigned)RENAME_ONLY_TO_NEW)
        fuse_reply_err(request, EINVAL);
    else
        reply(request, rename_between(driver_of(request), &from, &to, flags == 0));
}

void add_name_operations(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = do_lookup;
    ops->forget = do_forget;
    ops->readlink = do_readlink;
    ops->mknod = do_mknod;
    ops->mkdir = do_mkdir;
    ops->symlink = do_symlink;
    ops->link = do_link;
    ops->unlink = do_remove;
    ops->rmdir = do_remove;
    ops->rename = do_rename;
}
