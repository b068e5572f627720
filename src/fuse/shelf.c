/* The operations of a shelf. Nothing is opened or counted, so they keep no state. */
#include "fuse/spot.h"
#include "volume/read.h"

/* Nothing tells the kernel of a change, so it must ask again within a second. */
#define TIMEOUT 0.8

/* A status in a listing saves `grep` a request, but costs `find`, which wants none, an inode. So it
 * is sent for a while after a file has been asked about. */
enum { FULL_LISTINGS = 64 };

enum { DOT_ENTRIES = 2, LARGEST_VALUE = 65536 };

static bool describe(struct driver *driver, struct spot spot, struct fuse_entry_param *entry)
{
    *entry = (struct fuse_entry_param){
        .ino = spot_inode(driver, spot), .attr_timeout = TIMEOUT, .entry_timeout = TIMEOUT};
    return spot_status(driver, spot, &entry->attr);
}

static bool look_up(struct driver *driver, struct spot *spot, const char *name)
{
    if (!spot->disk)
        return spot_of_item(driver, shelf_lookup(driver->shelf, spot->item, name), spot);
    if (!disk_lookup(spot->disk, spot->view.node, name, &spot->view))
        return false;
    if (!spot->view.node->is_folder)
        driver->full_listings = FULL_LISTINGS;
    return true;
}

static void do_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct driver *driver = driver_of(request);
    struct fuse_entry_param entry;
    struct spot spot;
    if (spot_of(driver, parent, &spot) && look_up(driver, &spot, name) &&
        describe(driver, spot, &entry))
        fuse_reply_entry(request, &entry);
    else
        inode_reply(request, false);
}

/* The root stays a folder whatever has become of it, or it could not be unmounted. */
static void do_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct stat status;
    struct spot spot;
    bool ok = spot_of(driver, inode, &spot) && spot_status(driver, spot, &status);
    (void)file;
    if (inode == FUSE_ROOT_ID && !(ok && S_ISDIR(status.st_mode)))
        ok = spot_status(driver, (struct spot){.item = driver->shelf->top}, &status);
    if (ok)
        fuse_reply_attr(request, &status, TIMEOUT);
    else
        inode_reply(request, false);
}

static void do_readlink(fuse_req_t request, fuse_ino_t inode)
{
    LOCAL_BUFFER(target);
    struct driver *driver = driver_of(request);
    struct spot spot;
    if (spot_of(driver, inode, &spot) && item_link(driver->shelf, spot.item, &target))
        fuse_reply_readlink(request, buffer_text(&target));
    else
        inode_reply(request, false);
}

/* ENOSYS tells the kernel to open from now on without asking. */
static void do_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
    (void)inode;
    if (driver_of(request)->skips_open)
        fuse_reply_err(request, ENOSYS);
    else
        fuse_reply_open(request, file);
}

/* ---- Reading ---- */

static void log_unreadable(struct driver *driver, fuse_ino_t inode, struct spot spot)
{
    LOCAL_BUFFER(path);
    if (driver->last_unreadable == inode || spot.item->is_refused)
        return;
    driver->last_unreadable = inode;
    if (spot.disk)
        node_blame(spot.view.node);
    shelf_path(driver->shelf, spot.item, &path);
    error_about(&driver->error, buffer_text(&path));
    driver_log(driver, NULL);
}

static bool read_spot(struct driver *driver, struct spot spot, uint64_t offset, struct span *into)
{
    struct reader bytes;
    if (spot.disk)
        return disk_read(spot.disk, spot.view, offset, into);
    return item_bytes(driver->shelf, spot.item, &bytes) && reader_read(bytes, offset, into);
}

static bool read_surely(struct driver *driver, fuse_ino_t inode, uint64_t offset, size_t size,
                        struct span *bytes)
{
    enum { MOST_TRIES = 8 };
    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        struct spot spot;
        buffer_resize(&driver->scratch, 0);
        *bytes = buffer_extend(&driver->scratch, size);
        if (!buffer_check(&driver->scratch, &driver->error) || !spot_of(driver, inode, &spot))
            return false;
        bool ok = read_spot(driver, spot, offset, bytes);
        if (item_was_overtaken(spot.item))
            continue;
        if (!ok)
            log_unreadable(driver, inode, spot);
        return ok;
    }
    return fail(&driver->error, EIO, "another program keeps changing it");
}

static void do_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    struct span bytes;
    (void)file;
    if (read_surely(driver_of(request), inode, (uint64_t)offset, size, &bytes))
        fuse_reply_buf(request, (const char *)bytes.data, bytes.size);
    else
        inode_reply(request, false);
}

/* ---- Listings ---- */

struct page {
    fuse_req_t request;
    struct span room;
    size_t used;
};

/* Returns false if there is no room for it. */
static bool add_entry(struct page *page, const char *name, const struct fuse_entry_param *entry,
                      uint64_t next)
{
    size_t left = page->room.size - page->used;
    size_t needed = fuse_add_direntry_plus(page->request, (char *)page->room.data + page->used,
                                           left, name, entry, (off_t)next);
    page->used += needed <= left ? needed : 0;
    return needed <= left;
}

static bool list_views(struct driver *driver, struct spot folder, size_t first, struct page *page)
{
    LOCAL_BUFFER(name);
    const struct buffer *views = spot_listing(folder);
    for (size_t i = first; views && i < BUFFER_COUNT(views, struct view); i++) {
        struct spot spot = {folder.item, folder.disk, BUFFER_ITEMS(views, struct view)[i]};
        struct fuse_entry_param entry = {.attr = {.st_ino = spot_serial(spot), .st_mode = S_IFREG}};
        bool is_full = spot.view.node->is_folder ||
                       (driver->full_listings && disk_status_is_at_hand(spot.view));
        buffer_resize(&name, 0);
        disk_append_name(spot.disk, spot.view, &name);
        if ((!is_full || describe(driver, spot, &entry)) &&
            !add_entry(page, buffer_text(&name), &entry, DOT_ENTRIES + i + 1))
            break;
    }
    driver->full_listings -= driver->full_listings > 0;
    return views;
}

/* Only to open a file tells whether it is a folder. So a listing gives no kinds: `ls` then returns
 * at once, and `find` asks about each image just before it goes in. */
static bool list_items(struct driver *driver, struct item *folder, uint32_t first,
                       struct page *page)
{
    if (!item_has_items(folder))
        return fail(&driver->error, EIO, "it can no longer be opened");
    if (first == 0 && !shelf_list(driver->shelf, folder))
        return false;
    for (size_t i = item_child_from(folder, first); i < item_child_count(folder); i++) {
        struct item *item = item_child(folder, i);
        struct fuse_entry_param entry = {.attr.st_ino = spot_serial((struct spot){.item = item})};
        if (!add_entry(page, item->name, &entry, (uint64_t)DOT_ENTRIES + item->number + 1))
            break;
    }
    return true;
}

static void do_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
                           struct fuse_file_info *file)
{
    struct driver *driver = driver_of(request);
    struct fuse_entry_param dot = {.attr = {.st_ino = inode | KIND_MASK, .st_mode = S_IFDIR}};
    struct spot spot;
    (void)file;
    buffer_resize(&driver->scratch, 0);
    struct page page = {request, buffer_extend(&driver->scratch, size), 0};
    bool ok = buffer_check(&driver->scratch, &driver->error) && spot_of(driver, inode, &spot);
    for (; offset < DOT_ENTRIES; offset++)
        add_entry(&page, offset ? ".." : ".", &dot, (uint64_t)offset + 1);
    uint32_t first = (uint32_t)(offset - DOT_ENTRIES);
    if (!ok || !(spot.disk ? list_views(driver, spot, first, &page)
                           : list_items(driver, spot.item, first, &page))) {
        inode_reply(request, false);
        return;
    }
    fuse_reply_buf(request, (const char *)page.room.data, page.used);
    /* Whoever has read one image to its end is busy for a moment, and will then want the next. */
    if (spot.disk && !spot.view.node->parent && !page.used)
        shelf_look_ahead(driver->shelf, spot.item);
}

/* ---- Attributes. Those of the host's own files pass through. ---- */

static bool ask_host(struct driver *driver, struct item *item, const char *name,
                     struct buffer *value)
{
    int file = item->kind == ITEM_FILE ? item_descriptor(driver->shelf, item) : -1;
    if (file < 0)
        return !name || fail(&driver->error, ENODATA, "there is no such attribute");
    struct span room = buffer_extend(value, LARGEST_VALUE);
    ssize_t size =
        name ? system_get_attribute(file, name, room) : system_list_attributes(file, room);
    bool ok = size >= 0 || !name || fail(&driver->error, errno, "%s", strerror(errno));
    buffer_resize(value, (size_t)MAX(size, 0));
    return ok;
}

static bool is_users(const char *name)
{
    return strncmp(name, "user.", strlen("user.")) == 0;
}

static void do_getxattr(fuse_req_t request, fuse_ino_t inode, const char *name, size_t size)
{
    LOCAL_BUFFER(value);
    struct driver *driver = driver_of(request);
    struct spot spot;
    bool ok = (is_users(name) || fail(&driver->error, ENOTSUP, "there is no such attribute")) &&
              spot_of(driver, inode, &spot);
    if (ok)
        ok = spot.disk ? disk_get_attribute(spot.disk, spot.view, name, &value)
                       : ask_host(driver, spot.item, name, &value);
    inode_reply_value(request, ok, &value, size);
}

static void do_listxattr(fuse_req_t request, fuse_ino_t inode, size_t size)
{
    LOCAL_BUFFER(all);
    LOCAL_BUFFER(names);
    struct driver *driver = driver_of(request);
    struct spot spot;
    bool ok = spot_of(driver, inode, &spot);
    if (ok && spot.disk)
        disk_list_attributes(spot.disk, spot.view, &names);
    else if (ok)
        ask_host(driver, spot.item, NULL, &all);
    for (const char *name = buffer_text(&all); *name; name += strlen(name) + 1)
        if (is_users(name))
            buffer_append(&names, span_of(name, strlen(name) + 1));
    inode_reply_value(request, ok, &names, size);
}

void add_shelf_operations(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = do_lookup;
    ops->getattr = do_getattr;
    ops->readlink = do_readlink;
    ops->open = ops->opendir = do_open;
    ops->read = do_read;
    ops->readdirplus = do_readdirplus;
    ops->getxattr = do_getxattr;
    ops->listxattr = do_listxattr;
    ops->ioctl = answer_ioctl;
}
