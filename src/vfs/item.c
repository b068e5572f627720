#include "vfs/item.h"

#include "vfs/cache.h"
#include "vfs/nested.h"
#include "vfs/shelf/shelf.h"

#include <assert.h>
#include <stdlib.h>

enum { MOST_ITEMS = 1 << 28, FEWEST_BUCKETS = 64 };

/* ---- The index of names ---- */

static struct item **bucket_for(const struct vfs *vfs, const struct item *parent, const char *name)
{
    uint32_t hash = parent ? parent->number * 0x9E3779B1U : 0;
    for (; *name; name++)
        hash = (hash ^ (uint8_t)*name) * 0x01000193U;

    size_t count = BUFFER_COUNT(&vfs->buckets, struct item *);
    return &BUFFER_ITEMS(&vfs->buckets, struct item *)[(hash ^ hash >> 15) % count];
}

static void add_to_bucket(struct vfs *vfs, struct item *item)
{
    struct item **bucket = bucket_for(vfs, item->parent, item->name);
    item->next_in_bucket = *bucket;
    *bucket = item;
}

static void take_from_bucket(struct vfs *vfs, const struct item *item)
{
    struct item **link = bucket_for(vfs, item->parent, item->name);
    while (*link != item)
        link = &(*link)->next_in_bucket;
    *link = item->next_in_bucket;
}

static bool make_room_in_index(struct vfs *vfs)
{
    if (vfs->items.size < vfs->buckets.size)
        return true;

    struct buffer larger = {0};
    buffer_resize(&larger, MAX(4 * vfs->items.size, FEWEST_BUCKETS * sizeof(struct item *)));
    if (larger.failed)
        return false;

    buffer_free(&vfs->buckets);
    vfs->buckets = larger;
    for (uint32_t number = 0; number < BUFFER_COUNT(&vfs->items, struct item *); number++) {
        struct item *item = item_numbered(vfs, number);
        if (item)
            add_to_bucket(vfs, item);
    }
    return true;
}

struct item *item_named(const struct vfs *vfs, const struct item *parent, const char *name)
{
    for (struct item *item = *bucket_for(vfs, parent, name); item; item = item->next_in_bucket)
        if (item->parent == parent && strcmp(item->name, name) == 0)
            return item;
    return NULL;
}

struct item *item_numbered(const struct vfs *vfs, uint32_t number)
{
    if (number >= BUFFER_COUNT(&vfs->items, struct item *))
        return NULL;
    return BUFFER_ITEMS(&vfs->items, struct item *)[number];
}

/* ---- Adding and removing ---- */

/* A list that had no room stays usable. */
static bool push(struct buffer *list, struct item *item)
{
    buffer_append(list, span_of(&item, sizeof(struct item *)));

    bool is_added = !list->failed;
    list->failed = false;
    return is_added;
}

static struct item *new_item(struct vfs *vfs, struct item *parent, size_t name_size)
{
    size_t number = BUFFER_COUNT(&vfs->items, struct item *);
    if (number >= MOST_ITEMS || !make_room_in_index(vfs) || !push(&vfs->items, NULL))
        return NULL;

    struct item *item = calloc(1, sizeof *item + name_size);
    if (!item)
        return NULL;
    if (parent && !push(&parent->children, item)) {
        free(item);
        return NULL;
    }

    item->parent = parent;
    item->number = (uint32_t)number;
    BUFFER_ITEMS(&vfs->items, struct item *)[number] = item;
    return item;
}

struct item *item_add(struct vfs *vfs, struct item *parent, const char *name, enum item_kind kind)
{
    size_t name_size = strlen(name) + 1;

    struct item *item = new_item(vfs, parent, name_size);
    if (!item) {
        (void)fail_memory(vfs->error);
        return NULL;
    }

    item->kind = (uint8_t)kind;
    item->is_nested = parent && parent->kind == ITEM_IMAGE;
    memcpy(item->name, name, name_size);
    add_to_bucket(vfs, item);
    return item;
}

size_t item_child_from(const struct item *parent, uint32_t number)
{
    size_t low = 0;
    size_t high = item_child_count(parent);

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (item_child(parent, middle)->number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void item_remove_children(struct vfs *vfs, struct item *item)
{
    for (size_t i = item_child_count(item); i-- > 0;)
        item_remove(vfs, item_child(item, i));
    buffer_free(&item->children);
}

static void leave_parent(const struct item *item)
{
    struct buffer *list = &item->parent->children;
    size_t index = item_child_from(item->parent, item->number);
    assert(item_child(item->parent, index) == item);

    size_t at = index * sizeof(struct item *);
    span_put(buffer_span(list), at, span_from(buffer_span(list), at + sizeof(struct item *)));
    buffer_resize(list, list->size - sizeof(struct item *));
}

void item_remove(struct vfs *vfs, struct item *item)
{
    item_remove_children(vfs, item);
    cache_close(vfs, item);

    if (item->parent)
        leave_parent(item);
    take_from_bucket(vfs, item);
    BUFFER_ITEMS(&vfs->items, struct item *)[item->number] = NULL;

    free(item->flaw);
    free(item);
}

void item_renew(struct vfs *vfs, struct item *item, struct facts facts, enum item_kind kind)
{
    cache_close(vfs, item);
    free(item->flaw);

    if (item->kind != ITEM_UNSEEN)
        item->generation++;
    item->kind = (uint8_t)kind;
    item->facts = facts;
    item->flaw = NULL;
    item->unpacked = 0;
    item->keeps_zip = false;
    item->is_refused = false;
    item->is_unchosen = false;
    item->is_held = false;
}

/* ---- Using one ---- */

static bool bring_up_to_date(struct vfs *vfs, struct item *item)
{
    if (item_is_direct(vfs, item))
        return true;
    return item->is_nested ? nested_bring_up_to_date(vfs, item) : shelf_bring_up_to_date(vfs, item);
}

static struct item *find_number(struct vfs *vfs, uint32_t number)
{
    struct item *item = item_numbered(vfs, number);
    if (!item)
        error_set(vfs->error, ESTALE, "it is no longer there");
    return item;
}

struct item *item_current(struct vfs *vfs, uint32_t number)
{
    struct item *item = find_number(vfs, number);
    if (!item)
        return NULL;

    /* Each of these two steps may remove it. */
    bool is_current = !item->parent || item_current(vfs, item->parent->number);
    if (is_current && item_numbered(vfs, number))
        is_current = bring_up_to_date(vfs, item);

    item = find_number(vfs, number);
    return is_current ? item : NULL;
}

void item_path(const struct vfs *vfs, const struct item *item, struct buffer *path)
{
    bool is_start = !item->parent || (vfs->start_name.size && item->parent == vfs->top);
    if (is_start)
        return;

    size_t start = path->size;
    item_path(vfs, item->parent, path);
    buffer_print(path, "%s%s", path->size > start ? "/" : "", item->name);
}

struct item *item_outermost(struct item *item)
{
    while (item->is_nested)
        item = item->parent;
    return item;
}

bool facts_equal(struct facts a, struct facts b)
{
    bool is_same_file = a.device == b.device && a.inode == b.inode && a.mode == b.mode;
    return is_same_file && a.size == b.size && a.modified == b.modified && a.changed == b.changed;
}
