/* Operations on names. */
#include "fuse/driver.h"

#include <stdio.h>

static void do_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct driver *driver = follow_admit(request, parent, TO_LOOK);
    if (!driver)
        return;
    struct view view = {0};
    bool found = disk_lookup(&driver->disk, folder_of(driver, parent), name, &view);
    inode_reply_entry(request, found, view, name);
}

static void do_forget(fuse_req_t request, fuse_ino_t inode, uint64_t count)
{
    struct driver *driver = driver_of(request);
    disk_unpin(&driver->disk, view_of(driver, inode).node, count);
    fuse_reply_none(request);
}

static void do_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                     dev_t device)
{
    struct driver *driver = follow_admit(request, parent, TO_CHANGE);
    if (!driver)
        return;
    struct creation how = {.is_folder = S_ISDIR(mode),
                           .locked = !(mode & S_IWUSR),
                           .truncates = true,
                           .overrides_lock = fuse_req_ctx(request)->uid == 0};
    struct view view = {0};
    (void)device;
    bool ok = (S_ISREG(mode) || S_ISDIR(mode) || fail(&driver->error, EPERM, "no special files")) &&
              disk_create(&driver->disk, folder_of(driver, parent), name, how, &view);
    if (ok && !how.is_folder) {
        struct node *made = view.node;
        disk_pin(&driver->disk, made);
        ok = disk_close(&driver->disk, view, true) &&
             disk_lookup(&driver->disk, folder_of(driver, parent), name, &view);
        disk_unpin(&driver->disk, made, 1);
    }
    inode_reply_entry(request, ok, view, name);
}

static void do_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    do_mknod(request, parent, name, S_IFDIR | mode, 0);
}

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

/* The kernel may hold a file under its exact name, and not know that `name` is the same one. */
static void note_other_spelling(const struct driver *driver, struct view view, const char *name,
                                char exact[SPELLING_SIZE])
{
    const char *stored = node_name(view.node);
    bool cached = strcmp(stored, name) != 0 && disk_name_is_stable(&driver->disk, view, stored);
    snprintf(exact, SPELLING_SIZE, "%s", cached ? stored : "");
}

static void do_remove(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct driver *driver = follow_admit(request, parent, TO_CHANGE);
    if (!driver)
        return;
    char exact[SPELLING_SIZE] = "";
    struct view view;
    bool ok = disk_lookup(&driver->disk, folder_of(driver, parent), name, &view);
    if (ok)
        note_other_spelling(driver, view, name, exact);
    ok = ok && disk_remove(&driver->disk, view, name);
    if (ok && (view.kind != VIEW_DATA || exact[0]))
        inode_expire_status(driver, view.node);
    if (ok && exact[0])
        notice_name(driver, parent, exact);
    inode_reply(request, ok);
}

static void do_rename(fuse_req_t request, fuse_ino_t parent, const char *name,
                      fuse_ino_t new_parent, const char *new_name, unsigned flags)
{
    struct driver *driver = follow_admit(request, parent, TO_CHANGE);
    if (!driver)
        return;
    struct disk *disk = &driver->disk;
    struct node *folder = folder_of(driver, new_parent);
    char exact[SPELLING_SIZE];
    struct view view;
    if (flags & ~(unsigned)RENAME_NOREPLACE) {
        fuse_reply_err(request, EINVAL);
        return;
    }
    if (!follow_prepare(driver, view_of(driver, new_parent), TO_CHANGE) ||
        !disk_lookup(disk, folder_of(driver, parent), name, &view)) {
        inode_reply(request, false);
        return;
    }
    bool was_stable = disk_name_is_stable(disk, view, name);
    note_other_spelling(driver, view, name, exact);
    char replaced_as[SPELLING_SIZE] = "";
    struct node *replaced = disk_file_named(disk, folder, new_name);
    if (replaced && replaced != view.node) {
        note_other_spelling(driver, (struct view){replaced, VIEW_DATA}, new_name, replaced_as);
        inode_expire_status(driver, replaced);
    }
    if (!disk_rename(disk, view, folder, new_name, !flags)) {
        if (driver->error.code == EINVAL && disk->options.convert) {
            error_about(&driver->error, new_name);
            driver_log(driver, folder);
        }
        inode_reply(request, false);
        return;
    }
    struct view moved;
    bool found = disk_lookup(disk, folder, new_name, &moved);
    inode_expire_status(driver, view.node);
    if (found && moved.node != view.node)
        inode_expire_status(driver, moved.node);
    /* The kernel moves its entry to the new name with the timeout that the old one had. */
    if (was_stable && !(found && disk_name_is_stable(disk, moved, new_name)))
        notice_name(driver, new_parent, new_name);
    if (exact[0])
        notice_name(driver, parent, exact);
    if (replaced_as[0])
        notice_name(driver, new_parent, replaced_as);
    inode_reply(request, true);
}

void add_folder_operations(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = do_lookup;
    ops->forget = do_forget;
    ops->mknod = do_mknod;
    ops->mkdir = do_mkdir;
    ops->symlink = do_symlink;
    ops->link = do_link;
    ops->unlink = ops->rmdir = do_remove;
    ops->rename = do_rename;
}
