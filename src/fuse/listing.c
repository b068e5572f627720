/* Operations on open folders. */
#include "fuse/driver.h"

#include <stdlib.h>

/* "." and ".." come first, so the tree's offsets are shifted by two. */
enum { DOT_ENTRIES = 2 };

struct open_folder {
    struct buffer snapshot;
    LIST_ENTRY(open_folder) link;
};

/* A reply that is being filled. */
struct page {
    fuse_req_t request;
    struct driver *driver;
    bool has_status; /* the kernel takes whole entries, and not only names */
    struct span room;
    size_t used;
};

/* ---- Opening and closing ---- */

/* NULL where the kernel opens folders without asking. */
static struct open_folder *open_folder_of(const struct fuse_file_info *file)
{
    return (struct open_folder *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static void close_folder(struct driver *driver, struct open_folder *folder)
{
    snapshot_free(driver->vfs, &folder->snapshot);
    LIST_REMOVE(folder, link);
    free(folder);
}

void close_open_folders(struct driver *driver)
{
    struct open_folder *folder = LIST_FIRST(&driver->open_folders);

    while (folder) {
        struct open_folder *next = LIST_NEXT(folder, link);
        close_folder(driver, folder);
        folder = next;
    }
}

static void do_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    (void)inode;

    /* This tells the kernel to open from now on without asking. */
    if (driver->skips_opendir) {
        fuse_reply_err(request, ENOSYS);
        return;
    }

    struct open_folder *folder = calloc(1, sizeof *folder);
    if (!folder) {
        fuse_reply_err(request, ENOMEM);
        return;
    }
    LIST_INSERT_HEAD(&driver->open_folders, folder, link);

    file->fh = (uintptr_t)folder;
    file->cache_readdir = driver->read_only;
    file->keep_cache = driver->read_only;
    if (fuse_reply_open(request, file) != 0)
        close_folder(driver, folder);
}

static void do_releasedir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    close_folder(driver_of(request), open_folder_of(file));
    fuse_reply_err(request, 0);
}

/* ---- Reading ---- */

/* Returns false if there is no room for it. */
static bool add_to_page(struct page *page, const char *name, const struct fuse_entry_param *entry,
                        uint64_t next)
{
    char *at = (char *)page->room.data + page->used;
    size_t left = page->room.size - page->used;

    size_t needed =
        page->has_status
            ? fuse_add_direntry_plus(page->request, at, left, name, entry, (off_t)next)
            : fuse_add_direntry(page->request, at, left, name, &entry->attr, (off_t)next);
    if (needed > left)
        return false;

    page->used += needed;
    return true;
}

static void add_dots(struct page *page, struct vnode folder, uint64_t offset)
{
    static const char *const names[DOT_ENTRIES] = {".", ".."};

    for (; offset < DOT_ENTRIES; offset++) {
        if (offset == 1 && folder.disk && folder.view.node->parent)
            folder = vnode_beside(folder, folder.view.node->parent);

        struct fuse_entry_param entry = {
            .attr = {.st_ino = (ino_t)vnode_serial(page->driver->vfs, folder), .st_mode = S_IFDIR}};
        add_to_page(page, names[offset], &entry, offset + 1);
    }
}

static bool is_worth_describing(const struct driver *driver, struct vnode vnode)
{
    if (vnode_is_folder(vnode))
        return true;
    if (!disk_status_is_at_hand(vnode.view))
        return false;
    return vnode_is_direct(driver->vfs, vnode) || driver->full_listings > 0;
}

static bool take_entry(void *context, const struct vnode_entry *listed)
{
    struct page *page = context;
    struct driver *driver = page->driver;
    struct vnode vnode = listed->vnode;
    struct fuse_entry_param entry = {.attr.st_ino = (ino_t)vnode_serial(driver->vfs, vnode)};

    /* Where only to open a file tells whether it is a folder, the listing gives no kind. `ls` then
     * returns at once, and `find` asks about each image just before it goes in. */
    if (!vnode_may_open(driver->vfs, vnode)) {
        entry.attr.st_mode = S_IFREG;
        if (is_worth_describing(driver, vnode) && !inode_entry(driver, vnode, listed->name, &entry))
            return true; /* it is left out */
    }

    if (!add_to_page(page, listed->name, &entry, DOT_ENTRIES + listed->next))
        return false;
    if (page->has_status && entry.ino)
        inode_hold(driver, vnode);
    return true;
}

static bool fill_page(struct page *page, struct vnode folder, size_t size, uint64_t offset,
                      struct open_folder *open)
{
    struct driver *driver = page->driver;
    if (!reply_room(driver, size, &page->room))
        return false;

    add_dots(page, folder, offset);
    return vnode_list(driver->vfs, folder, open ? &open->snapshot : NULL,
                      MAX(offset, DOT_ENTRIES) - DOT_ENTRIES, take_entry, page);
}

static void read_folder(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                        struct open_folder *open, bool has_status)
{
    struct vnode folder;
    struct driver *driver = inode_admit(request, inode, TO_LOOK, &folder);
    if (!driver)
        return;

    struct page page = {.request = request, .driver = driver, .has_status = has_status};
    if (!fill_page(&page, folder, size, (uint64_t)offset, open)) {
        reply(request, false);
        return;
    }
    fuse_reply_buf(request, (const char *)page.room.data, page.used);

    if (folder.disk && driver->full_listings > 0)
        driver->full_listings--;
    if (page.used == 0)
        vnode_look_ahead(driver->vfs, folder);
}

static void do_readdir(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    read_folder(request, inode, size, offset, open_folder_of(file), false);
}

static void do_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                           struct fuse_file_info *file)
{
    read_folder(request, inode, size, offset, open_folder_of(file), true);
}

void add_listing_operations(struct fuse_lowlevel_ops *ops)
{
    ops->opendir = do_opendir;
    ops->releasedir = do_releasedir;
    ops->readdir = do_readdir;
    ops->readdirplus = do_readdirplus;
}
