/* Operations on names and listings. */
#include "fuse/driver.h"

#include <stdio.h>
#include <stdlib.h>

static struct node *folder_of(const struct driver *driver, fuse_ino_t inode)
{
    return view_of(driver, inode).node;
}

static void do_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct driver *driver = follow_admit(request, parent, TO_LOOK);
    if (!driver)
        return;
    struct view view = {0};
    if (driver->host.image->is_unread && !volume_find_early(folder_of(driver, parent), name) &&
        !follow_admit(request, parent, TO_LIST))
        return;
    bool found = host_lookup(&driver->host, folder_of(driver, parent), name, &view);
    inode_reply_entry(request, found, view, name);
}

static void do_forget(fuse_req_t request, fuse_ino_t inode, uint64_t count)
{
    struct driver *driver = driver_of(request);
    tree_unpin(&driver->host.image->tree, view_of(driver, inode).node, count);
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
              host_create(&driver->host, folder_of(driver, parent), name, how, &view);
    if (ok && !how.is_folder) {
        struct node *made = view.node;
        made->pins++;
        ok = host_close(&driver->host, view, true) &&
             host_lookup(&driver->host, folder_of(driver, parent), name, &view);
        tree_unpin(&driver->host.image->tree, made, 1);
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
    bool cached = strcmp(stored, name) != 0 && host_name_is_stable(&driver->host, view, stored);
    snprintf(exact, SPELLING_SIZE, "%s", cached ? stored : "");
}

static void do_remove(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct driver *driver = follow_admit(request, parent, TO_CHANGE);
    if (!driver)
        return;
    char exact[SPELLING_SIZE] = "";
    struct view view;
    bool ok = host_lookup(&driver->host, folder_of(driver, parent), name, &view);
    if (ok)
        note_other_spelling(driver, view, name, exact);
    ok = ok && host_remove(&driver->host, view, name);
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
    struct host *host = &driver->host;
    struct node *folder = folder_of(driver, new_parent);
    char exact[SPELLING_SIZE];
    struct view view;
    if (flags & ~(unsigned)RENAME_NOREPLACE) {
        fuse_reply_err(request, EINVAL);
        return;
    }
    if (!follow_prepare(driver, view_of(driver, new_parent), TO_CHANGE) ||
        !host_lookup(host, folder_of(driver, parent), name, &view)) {
        inode_reply(request, false);
        return;
    }
    bool was_stable = host_name_is_stable(host, view, name);
    note_other_spelling(driver, view, name, exact);
    char replaced_as[SPELLING_SIZE] = "";
    struct node *replaced = host_file_named(host, folder, new_name);
    if (replaced && replaced != view.node) {
        note_other_spelling(driver, (struct view){replaced, VIEW_DATA}, new_name, replaced_as);
        inode_expire_status(driver, replaced);
    }
    if (!host_rename(host, view, folder, new_name, !flags)) {
        if (driver->error.code == EINVAL && host->options.convert) {
            error_about(&driver->error, new_name);
            driver_log(driver, folder);
        }
        inode_reply(request, false);
        return;
    }
    struct view moved;
    bool found = host_lookup(host, folder, new_name, &moved);
    inode_expire_status(driver, view.node);
    if (found && moved.node != view.node)
        inode_expire_status(driver, moved.node);
    /* The kernel moves its entry to the new name with the timeout that the old one had. */
    if (was_stable && !(found && host_name_is_stable(host, moved, new_name)))
        notice_name(driver, new_parent, new_name);
    if (exact[0])
        notice_name(driver, parent, exact);
    if (replaced_as[0])
        notice_name(driver, new_parent, replaced_as);
    inode_reply(request, true);
}

/* ---- Listings ---- */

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
        tree_unpin(&driver->host.image->tree, BUFFER_ITEMS(listing, struct view)[i].node, 1);
    buffer_free(listing);
}

static bool take_listing(struct driver *driver, struct node *folder, struct buffer *listing)
{
    drop_listing(driver, listing);
    bool ok = host_list(&driver->host, folder, listing);
    for (size_t i = 0; listing->data && i < BUFFER_COUNT(listing, struct view); i++)
        BUFFER_ITEMS(listing, struct view)[i].node->pins++;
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
    host_name(&driver->host, view, name);
    *entry = (struct fuse_entry_param){.attr = {.st_ino = inode_serial(view), .st_mode = S_IFREG}};
    return !host_status_is_at_hand(view) || inode_entry(driver, view, buffer_text(name), entry);
}

static void read_folder(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                        struct buffer *listing, bool plus)
{
    LOCAL_BUFFER(name);
    struct driver *driver = follow_admit(request, inode, TO_LIST);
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
            view_of(driver, entry.ino).node->pins++;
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
    ops->opendir = do_opendir;
    ops->releasedir = do_releasedir;
    ops->readdir = do_readdir;
    ops->readdirplus = do_readdirplus;
}
