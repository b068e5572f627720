/* Views as the kernel's inodes, and how long it may trust what it knows of them. */
#include "fuse/driver.h"

#include "volume/read.h"

#define LONG_TIMEOUT 86400.0
#define BRIEF_TIMEOUT 0.5

struct driver *driver_of(fuse_req_t request)
{
    struct driver *driver = fuse_req_userdata(request);
    driver->disk.thread = fuse_req_ctx(request)->pid;
    driver->disk.process = 0;
    return driver;
}

/* An inode is the address of its node, which the kernel's lookups pin, and the kind of view. */
struct view view_of(const struct driver *driver, fuse_ino_t inode)
{
    if (inode == FUSE_ROOT_ID)
        return (struct view){driver->disk.image->volumes.tree.root, VIEW_DATA};
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    struct node *node = (struct node *)(uintptr_t)(inode & ~(fuse_ino_t)KIND_MASK);
    return (struct view){node, (enum view_kind)(inode & KIND_MASK)};
}

struct node *folder_of(const struct driver *driver, fuse_ino_t inode)
{
    return view_of(driver, inode).node;
}

fuse_ino_t inode_of(const struct driver *driver, struct view view)
{
    bool is_root = view.node == driver->disk.image->volumes.tree.root;
    return is_root ? FUSE_ROOT_ID : (uintptr_t)view.node | view.kind;
}

/* cp goes by these, and so meets a sidecar or a fork before its file. */
ino_t inode_serial(struct view view)
{
    return view.node->id << KIND_BITS | (KIND_MASK - view.kind);
}

bool view_status(const struct driver *driver, struct disk *disk, struct view view,
                 struct stat *status)
{
    struct view_status shown;
    if (!disk_status(disk, view, &shown))
        return false;
    const struct node *node = view.node;
    bool is_folder = node->is_folder && view.kind == VIEW_DATA;
    mode_t access =
        (is_folder ? 0777U : 0666U) & ~(shown.read_only ? 0222U : 0) & ~driver->options->umask;
    *status = (struct stat){
        .st_mode = (is_folder ? S_IFDIR : S_IFREG) | access,
        .st_nlink = shown.has_name,
        .st_uid = driver->options->uid,
        .st_gid = driver->options->gid,
        .st_size = (off_t)shown.size,
        .st_blocks = (blkcnt_t)shown.blocks,
    };
    status->st_atim = status->st_mtim = status->st_ctim = shown.modified;
    return true;
}

bool inode_status(struct driver *driver, struct view view, struct stat *status)
{
    if (!view_status(driver, &driver->disk, view, status))
        return false;
    status->st_ino = inode_serial(view);
    disk_note_size_told(view);
    return true;
}

double inode_timeout(const struct driver *driver, struct view view)
{
    bool is_in_doubt = driver->disk.image->store->is_stale || driver->follower.loss.code;
    return disk_content_is_stable(&driver->disk, view) && !is_in_doubt ? LONG_TIMEOUT : 0;
}

/* When another program changes a file, the kernel is told to forget only its exact name. */
static double name_timeout(const struct driver *driver, struct view view, const char *name)
{
    if (!disk_name_is_stable(&driver->disk, view, name))
        return 0;
    return strcmp(name, node_name(view.node)) == 0 ? LONG_TIMEOUT : BRIEF_TIMEOUT;
}

bool inode_entry(struct driver *driver, struct view view, const char *name,
                 struct fuse_entry_param *entry)
{
    *entry = (struct fuse_entry_param){
        .ino = inode_of(driver, view),
        .generation = view.node->id,
        .attr_timeout = inode_timeout(driver, view),
        .entry_timeout = name_timeout(driver, view, name),
    };
    return inode_status(driver, view, &entry->attr);
}

void inode_reply_entry(fuse_req_t request, bool found, struct view view, const char *name)
{
    struct driver *driver = driver_of(request);
    struct fuse_entry_param entry;
    if (!found || !inode_entry(driver, view, name, &entry))
        inode_reply(request, false);
    else if (fuse_reply_entry(request, &entry) == 0)
        disk_pin(&driver->disk, view.node);
}

void inode_reply(fuse_req_t request, bool ok)
{
    struct driver *driver = fuse_req_userdata(request);
    if (!ok && !driver->shelf && driver->disk.image->store->halted && !driver->told_of_halt) {
        driver->told_of_halt = true;
        driver_log(driver, NULL);
    }
    fuse_reply_err(request, ok ? 0 : driver->error.code);
}

void inode_reply_value(fuse_req_t request, bool ok, const struct buffer *value, size_t size)
{
    if (!ok || !buffer_check(value, &driver_of(request)->error))
        inode_reply(request, false);
    else if (size == 0)
        fuse_reply_xattr(request, value->size);
    else if (size < value->size)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, buffer_text(value), value->size);
}

void inode_expire_status(struct driver *driver, struct node *node)
{
    /* A negative offset spares the page cache, so this cannot wait on a request. */
    fuse_lowlevel_notify_inval_inode(driver->session,
                                     inode_of(driver, (struct view){node, VIEW_DATA}), -1, 0);
}
