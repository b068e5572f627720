/* Operations on open folders. */
#include "fuse/driver.h"

#include <stdlib.h>

/* An open folder holds the views that it had when it was first read, so that removing some
 * does not shift the rest. */
struct listing {
    struct buffer views;
    LIST_ENTRY(listing) link;
};

static struct listing *listing_of(const struct fuse_file_info *file)
{
    return (struct listing *)(uintptr_t)file->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static void drop_listing(struct driver *driver, struct buffer *listing)
{
    for (size_t i = 0; listing->data && i < BUFFER_COUNT(listing, struct view); i++)
        disk_unpin(&driver->disk, BUFFER_ITEMS(listing, struct view)[i].node, 1);
    buffer_free(listing);
}

static bool take_listing(struct driver *driver, struct node *folder, struct buffer *listing)
{
    drop_listing(driver, listing);
    bool ok = disk_list(&driver->disk, folder, listing);
    for (size_t i = 0; listing->data && i < BUFFER_COUNT(listing, struct view); i++)
        disk_pin(&driver->disk, BUFFER_ITEMS(listing, struct view)[i].node);
    return ok;
}

static void close_listing(struct driver *driver, struct listing *listing)
{
    drop_listing(driver, &listing->views);
    LIST_REMOVE(listing, link);
    free(listing);
}

/* The kernel drops the releases that are still on their way at an unmount. */
void close_open_folders(struct driver *driver)
{
    for (struct listing *listing = LIST_FIRST(&driver->listings), *next; listing; listing = next) {
        next = LIST_NEXT(listing, link);
        close_listing(driver, listing);
    }
}

static void do_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct listing *listing = calloc(1, sizeof *listing);
    (void)inode;
    file->fh = (uintptr_t)listing;
    file->cache_readdir = file->keep_cache = driver->read_only;
    if (!listing) {
        fuse_reply_err(request, ENOMEM);
        return;
    }
    LIST_INSERT_HEAD(&driver->listings, listing, link);
    if (fuse_reply_open(request, file) != 0)
        close_listing(driver, listing);
}

static void do_releasedir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    close_listing(driver_of(request), listing_of(file));
    fuse_reply_err(request, 0);
}

enum { DOT_ENTRIES = 2 };

/* Returns false for an entry that has gone since the listing was taken. */
static bool describe_entry(struct driver *driver, struct node *folder, const struct buffer *listing,
                           size_t index, struct buffer *name, struct fuse_entry_param *entry)
{
    buffer_resize(name, 0);
    if (index < DOT_ENTRIES) {
        struct view view = {index && folder->parent ? folder->parent : folder, VIEW_DATA};
        *entry = (struct fuse_entry_param){0};
        buffer_append(name, span_of("..", index + 1));
        return inode_status(driver, view, &entry->attr);
    }
    struct view view = BUFFER_ITEMS(listing, struct view)[index - DOT_ENTRIES];
    if (view.node->parent != folder)
        return false;
    disk_append_name(&driver->disk, view, name);
    *entry = (struct fuse_entry_param){.attr = {.st_ino = inode_serial(view), .st_mode = S_IFREG}};
    return !disk_status_is_at_hand(view) || inode_entry(driver, view, buffer_text(name), entry);
}

static void read_folder(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                        struct buffer *listing, bool plus)
{
    LOCAL_BUFFER(name);
    struct driver *driver = follow_admit(request, inode, TO_LOOK);
    if (!driver)
        return;
    struct node *folder = folder_of(driver, inode);
    buffer_resize(&driver->scratch, 0);
    char *reply = (char *)buffer_extend(&driver->scratch, size).data;
    if (!buffer_check(&driver->scratch, &driver->error) ||
        ((offset == 0 || !listing->data) && !take_listing(driver, folder, listing))) {
        inode_reply(request, false);
        return;
    }
    size_t used = 0;
    for (size_t i = (size_t)offset; i < DOT_ENTRIES + BUFFER_COUNT(listing, struct view); i++) {
        struct fuse_entry_param entry;
        if (!describe_entry(driver, folder, listing, i, &name, &entry))
            continue;
        const char *text = buffer_text(&name);
        size_t needed = plus ? fuse_add_direntry_plus(request, reply + used, size - used, text,
                                                      &entry, (off_t)i + 1)
                             : fuse_add_direntry(request, reply + used, size - used, text,
                                                 &entry.attr, (off_t)i + 1);
        if (needed > size - used)
            break;
        used += needed;
        if (plus && entry.ino)
            disk_pin(&driver->disk, view_of(driver, entry.ino).node);
    }
    fuse_reply_buf(request, reply, used);
}

static void do_readdir(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    read_folder(request, inode, size, offset, &listing_of(file)->views, false);
}

static void do_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                           struct fuse_file_info *file)
{
    read_folder(request, inode, size, offset, &listing_of(file)->views, true);
}

void add_listing_operations(struct fuse_lowlevel_ops *ops)
{
    ops->opendir = do_opendir;
    ops->releasedir = do_releasedir;
    ops->readdir = do_readdir;
    ops->readdirplus = do_readdirplus;
}
