#include "fuse/spot.h"

#include <stdlib.h>

enum { KEY_BITS = 32, NUMBER_SHIFT = KEY_BITS + KIND_BITS };

/* An open image. A node's key is 0 for the root, and otherwise the hash of its path. */
struct guest {
    struct disk disk;
    struct buffer keys;  /* by the nodes' ids */
    struct buffer slots; /* nodes, by their keys */
    const struct node *listed;
    struct buffer listing;
};

static uint32_t *key_of(const struct guest *guest, const struct node *node)
{
    return &BUFFER_ITEMS(&guest->keys, uint32_t)[node->id];
}

/* The slot that has the key, or else the empty one that would. */
static struct node **slot_for(const struct guest *guest, uint32_t key)
{
    struct node **slots = BUFFER_ITEMS(&guest->slots, struct node *);
    size_t count = BUFFER_COUNT(&guest->slots, struct node *);
    size_t at = key % count;
    while (slots[at] && *key_of(guest, slots[at]) != key)
        at = (at + 1) % count;
    return &slots[at];
}

static bool give_keys(struct guest *guest, const struct tree *tree)
{
    buffer_resize(&guest->keys, (size_t)(tree->last_id + 1) * sizeof(uint32_t));
    buffer_resize(&guest->slots, (size_t)(2 * tree->last_id + 1) * sizeof(struct node *));
    if (guest->keys.failed || guest->slots.failed)
        return false;
    FOR_EACH_NODE (node, tree->root) {
        uint32_t key = node->parent ? (*key_of(guest, node->parent) ^ '/') * 0x9E3779B1U : 0;
        for (const char *at = node_name(node); node->parent && *at; at++)
            key = (key ^ (uint8_t)*at) * 0x01000193U;
        while (*slot_for(guest, key))
            key++;
        *key_of(guest, node) = key;
        *slot_for(guest, key) = node;
    }
    return true;
}

static void release_guest(struct opened *opened)
{
    struct guest *guest = opened->state;
    disk_stop(&guest->disk);
    buffer_free(&guest->keys);
    buffer_free(&guest->slots);
    buffer_free(&guest->listing);
    free(guest);
    opened->state = NULL;
}

static struct guest *guest_of(struct driver *driver, struct item *item)
{
    struct image *image = item_image(driver->shelf, item);
    struct guest *guest = image ? item->opened->state : NULL;
    if (guest || !image)
        return guest;
    driver->shelf->release_state = release_guest;
    if ((guest = item->opened->state = calloc(1, sizeof *guest))) {
        disk_start(&guest->disk, image, &driver->options->disk_options, &driver->memos);
        if (give_keys(guest, &image->volumes.tree))
            return guest;
        release_guest(item->opened);
    }
    (void)fail_memory(&driver->error);
    return NULL;
}

bool spot_of_item(struct driver *driver, struct item *item, struct spot *spot)
{
    struct guest *guest = item && item->kind == ITEM_IMAGE ? guest_of(driver, item) : NULL;
    *spot = (struct spot){.item = item};
    if (!guest)
        return item && item->kind != ITEM_IMAGE;
    spot->disk = &guest->disk;
    spot->view.node = guest->disk.image->volumes.tree.root;
    return true;
}

bool spot_of(struct driver *driver, fuse_ino_t inode, struct spot *spot)
{
    struct shelf *shelf = driver->shelf;
    uint32_t key = (uint32_t)(inode >> KIND_BITS);
    if (inode == FUSE_ROOT_ID)
        return spot_of_item(driver, shelf_root(shelf), spot);
    if (!spot_of_item(driver, shelf_item(shelf, (uint32_t)(inode >> NUMBER_SHIFT)), spot))
        return false;
    if (spot->disk)
        spot->view = (struct view){*slot_for(spot->item->opened->state, key),
                                   (enum view_kind)(inode & KIND_MASK)};
    return (spot->disk ? spot->view.node != NULL : key == 0) ||
           fail(&driver->error, ESTALE, "it is no longer there");
}

static uint64_t number_of(struct spot spot)
{
    uint64_t key = spot.disk ? *key_of(spot.item->opened->state, spot.view.node) : 0;
    return (uint64_t)spot.item->number << NUMBER_SHIFT | key << KIND_BITS;
}

ino_t spot_serial(struct spot spot)
{
    return number_of(spot) | (KIND_MASK - spot.view.kind);
}

fuse_ino_t spot_inode(const struct driver *driver, struct spot spot)
{
    const struct shelf *shelf = driver->shelf;
    bool is_top = !spot.item->parent || (shelf->root_name.size && spot.item->parent == shelf->top);
    return is_top && (!spot.disk || !spot.view.node->parent) ? FUSE_ROOT_ID
                                                             : number_of(spot) | spot.view.kind;
}

/* A file that opens as a folder can be entered by whoever may read it. */
static mode_t mode_of(const struct driver *driver, const struct item *item)
{
    mode_t mode = item->facts.mode & ~(mode_t)07000;
    if (item_is_folder(item) && !S_ISDIR(mode))
        mode = S_IFDIR | S_IWUSR | (mode & 0666) | (mode & 0444) >> 2;
    return S_ISLNK(mode) ? mode : mode & ~driver->options->umask;
}

bool spot_status(struct driver *driver, struct spot spot, struct stat *status)
{
    const struct item *item = spot.item;
    if (spot.disk && spot.view.node->parent) {
        if (!view_status(driver, spot.disk, spot.view, status))
            return false;
    } else {
        uint64_t size = item_is_folder(item) ? 0 : item->facts.size;
        *status = (struct stat){.st_mode = mode_of(driver, item),
                                .st_nlink = 1,
                                .st_uid = driver->options->uid,
                                .st_gid = driver->options->gid,
                                .st_size = (off_t)size,
                                .st_blocks = (blkcnt_t)DIVIDE_UP(size, BLOCK_SIZE),
                                .st_mtim = item_time(item)};
    }
    /* The kernel drops its pages and listings when a time differs, and only then. */
    if (item_is_folder(item))
        status->st_mtim.tv_nsec = (status->st_mtim.tv_nsec + item->generation) % SECOND;
    status->st_atim = status->st_ctim = status->st_mtim;
    status->st_ino = spot_serial(spot);
    return true;
}

const struct buffer *spot_listing(struct spot folder)
{
    struct guest *guest = folder.item->opened->state;
    if (guest->listed == folder.view.node)
        return &guest->listing;
    guest->listed = NULL;
    buffer_resize(&guest->listing, 0);
    if (!disk_list(folder.disk, folder.view.node, &guest->listing))
        return NULL;
    guest->listed = folder.view.node;
    return &guest->listing;
}
