/* Vnodes as the kernel's inodes, and how long it may trust what it knows of them. An inode is a
 * vnode's id, but for the root, which always has the same number. */
#include "fuse/driver.h"
#include "fuse/shrunk.h"

/* The kernel is told of each change to the direct image. Nothing tells it of others, so there it
 * must ask again within a second. */
#define LONG_TIMEOUT 86400.0
#define BRIEF_TIMEOUT 0.5
#define UNWATCHED_TIMEOUT 0.8

struct driver *driver_of(fuse_req_t request)
{
    struct driver *driver = fuse_req_userdata(request);
    pid_t thread = fuse_req_ctx(request)->pid;

    /* Its process is looked up when it is needed, and kept while the same thread asks. */
    if (driver->disk && driver->disk->thread != thread) {
        driver->disk->thread = thread;
        driver->disk->process = 0;
    }
    return driver;
}

/* ---- Finding one ---- */

bool inode_is_direct(const struct driver *driver, fuse_ino_t inode, struct view *view)
{
    bool is_root = inode == FUSE_ROOT_ID;
    bool is_direct = is_root ? driver->root_is_direct : id_is_direct(inode);
    if (!is_direct)
        return false;

    *view = is_root ? (struct view){driver->disk_root, VIEW_DATA} : direct_view_of_id(inode);
    return true;
}

fuse_ino_t inode_of_view(const struct driver *driver, struct view view)
{
    return view.node == driver->disk_root ? FUSE_ROOT_ID : id_of_direct_view(view);
}

static bool find_direct(struct driver *driver, struct view view, enum intent intent,
                        struct vnode *vnode)
{
    if (!follow_prepare(driver, intent))
        return false;
    if (view.node->is_gone)
        return fail(&driver->error, ESTALE, "another program has removed it");

    return vnode_of_id(driver->vfs, id_of_direct_view(view), vnode);
}

/* Another program may have put a real folder in the place of the image that was mounted. */
static bool find_root(struct driver *driver, struct vnode *root)
{
    if (!vfs_root(driver->vfs, root))
        return false;
    if (vnode_is_direct(driver->vfs, *root))
        return fail(&driver->error, ESTALE, "it is no longer an image");
    return true;
}

bool inode_find(struct driver *driver, fuse_ino_t inode, enum intent intent, struct vnode *vnode)
{
    struct view view;
    if (inode_is_direct(driver, inode, &view))
        return find_direct(driver, view, intent, vnode);

    if (intent == TO_CHANGE)
        return fail(&driver->error, EROFS, "what is on a shelf, or in another image, is read-only");
    if (driver->disk && !follow_prepare(driver, TO_LOOK))
        return false;

    if (inode == FUSE_ROOT_ID)
        return find_root(driver, vnode);
    return vnode_of_id(driver->vfs, inode, vnode);
}

struct driver *inode_admit(fuse_req_t request, fuse_ino_t inode, enum intent intent,
                           struct vnode *vnode)
{
    struct driver *driver = driver_of(request);
    if (inode_find(driver, inode, intent, vnode))
        return driver;

    reply(request, false);
    return NULL;
}

bool inode_name_may_change(struct driver *driver, struct vnode folder, const char *name)
{
    if (!driver->vfs->options.nested)
        return true;

    struct node *node = disk_file_named(driver->disk, folder.view.node, name);
    if (!node)
        return true;

    struct vnode shown = vnode_beside(folder, node);
    if (!vnode_show(driver->vfs, &shown))
        return false;
    if (!vnode_is_direct(driver->vfs, shown))
        return fail(&driver->error, EROFS, "an image that shows as a folder is read-only");
    return true;
}

/* ---- Describing one ---- */

bool inode_status(struct driver *driver, struct vnode vnode, struct stat *status)
{
    if (!vnode_status(driver->vfs, vnode, status))
        return false;

    status->st_uid = driver->options->uid;
    status->st_gid = driver->options->gid;
    if (!S_ISLNK(status->st_mode))
        status->st_mode &= ~driver->options->umask;

    if (vnode_is_direct(driver->vfs, vnode))
        shrunk_tell_size(driver, vnode.view);
    return true;
}

bool inode_may_be_cached(const struct driver *driver, struct view view)
{
    return FUSE_NEVER_WAITS && disk_content_is_stable(driver->disk, view);
}

double inode_timeout(const struct driver *driver, struct vnode vnode)
{
    if (!vnode_is_direct(driver->vfs, vnode))
        return UNWATCHED_TIMEOUT;

    bool is_in_doubt = driver->disk->image->store->is_stale || driver->follower.loss.code;
    if (is_in_doubt || !inode_may_be_cached(driver, vnode.view))
        return 0;
    return LONG_TIMEOUT;
}

static double name_timeout(const struct driver *driver, struct vnode vnode, const char *name)
{
    /* A nested image is known by its path, which the rename of any folder above it changes. */
    if (vnode_is_root(vnode) && !driver->read_only)
        return 0;
    if (!vnode_is_direct(driver->vfs, vnode))
        return UNWATCHED_TIMEOUT;
    if (!disk_name_is_stable(driver->disk, vnode.view, name))
        return 0;

    /* When another program changes a file, the kernel is told to forget only its exact name. */
    bool is_exact = strcmp(name, node_name(vnode.view.node)) == 0;
    return is_exact ? LONG_TIMEOUT : BRIEF_TIMEOUT;
}

bool inode_entry(struct driver *driver, struct vnode vnode, const char *name,
                 struct fuse_entry_param *entry)
{
    *entry = (struct fuse_entry_param){.ino = vnode_id(driver->vfs, vnode),
                                       .attr_timeout = inode_timeout(driver, vnode),
                                       .entry_timeout = name_timeout(driver, vnode, name)};

    /* An address may be used again, but a node's id never is. */
    if (vnode_is_direct(driver->vfs, vnode))
        entry->generation = vnode.view.node->id;
    return inode_status(driver, vnode, &entry->attr);
}

void inode_hold(struct driver *driver, struct vnode vnode)
{
    if (vnode_is_direct(driver->vfs, vnode))
        disk_pin(driver->disk, vnode.view.node);
}

void inode_expire_status(struct driver *driver, struct node *node)
{
    struct view view = {node, VIEW_DATA};
    fuse_ino_t inode = inode_of_view(driver, view);

    notice_status(driver, inode);

    /* The kernel will now ignore the end that a read under way comes to. */
    if (shrunk_is_in_doubt(driver, view))
        notice_content(driver, inode);
}
