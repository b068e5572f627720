#include "vfs/shelf/item.h"

#include <stdlib.h>

enum { MOST_ITEMS = 1 << 28 };

static struct item **bucket_for(const struct shelf *shelf, const struct item *folder,
                                const char *name)
{
    uint32_t hash = folder ? folder->number * 0x9E3779B1U : 0;
    for (; *name; name++)
        hash = (hash ^ (uint8_t)*name) * 0x01000193U;
    size_t count = BUFFER_COUNT(&shelf->buckets, struct item *);
    return &BUFFER_ITEMS(&shelf->buckets, struct item *)[(hash ^ hash >> 15) % count];
}

static void add_to_bucket(struct shelf *shelf, struct item *item)
{
    struct item **bucket = bucket_for(shelf, item->parent, item->name);
    item->next_in_bucket = *bucket;
    *bucket = item;
}

static bool make_room_in_index(struct shelf *shelf)
{
    struct buffer larger = {0};
    if (shelf->items.size < shelf->buckets.size)
        return true;
    buffer_resize(&larger, MAX(4 * shelf->items.size, 64 * sizeof(struct item *)));
    if (larger.failed)
        return false;
    buffer_free(&shelf->buckets);
    shelf->buckets = larger;
    for (uint32_t number = 0; number < BUFFER_COUNT(&shelf->items, struct item *); number++)
        if (item_numbered(shelf, number))
            add_to_bucket(shelf, item_numbered(shelf, number));
    return true;
}

static bool push(struct buffer *list, struct item *item)
{
    buffer_append(list, span_of(&item, sizeof(struct item *)));
    bool added = !list->failed;
    list->failed = false;
    return added;
}

struct item *item_add(struct shelf *shelf, struct item *folder, const char *name,
                      enum item_kind kind)
{
    size_t number = BUFFER_COUNT(&shelf->items, struct item *);
    size_t size = strlen(name) + 1;
    bool has_room = number < MOST_ITEMS && make_room_in_index(shelf) && push(&shelf->items, NULL);
    struct item *item = has_room ? calloc(1, sizeof *item + size) : NULL;
    if (!item || (folder && !push(&folder->children, item))) {
        free(item);
        (void)fail_memory(shelf->error);
        return NULL;
    }
    item->parent = folder;
    item->zip = !folder || folder->kind == ITEM_ZIP ? folder : folder->zip;
    item->number = (uint32_t)number;
    item->kind = (uint8_t)kind;
    memcpy(item->name, name, size);
    BUFFER_ITEMS(&shelf->items, struct item *)[number] = item;
    add_to_bucket(shelf, item);
    return item;
}

size_t item_child_from(const struct item *folder, uint32_t number)
{
    size_t low = 0;
    for (size_t high = item_child_count(folder); low < high;) {
        size_t middle = (low + high) / 2;
        if (item_child(folder, middle)->number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void item_remove_children(struct shelf *shelf, struct item *item)
{
    for (size_t i = item_child_count(item); i-- > 0;)
        item_remove(shelf, item_child(item, i));
    buffer_free(&item->children);
}

void item_remove(struct shelf *shelf, struct item *item)
{
    item_remove_children(shelf, item);
    item_close(shelf, item);
    if (item->parent) {
        struct buffer *list = &item->parent->children;
        size_t at = item_child_from(item->parent, item->number) * sizeof(struct item *);
        span_put(buffer_span(list), at, span_from(buffer_span(list), at + sizeof(struct item *)));
        buffer_resize(list, list->size - sizeof(struct item *));
    }
    struct item **link = bucket_for(shelf, item->parent, item->name);
    while (*link != item)
        link = &(*link)->next_in_bucket;
    *link = item->next_in_bucket;
    BUFFER_ITEMS(&shelf->items, struct item *)[item->number] = NULL;
    free(item->flaw);
    free(item);
}

struct item *item_named(const struct shelf *shelf, const struct item *folder, const char *name)
{
    struct item *item = *bucket_for(shelf, folder, name);
    while (item && (item->parent != folder || strcmp(item->name, name) != 0))
        item = item->next_in_bucket;
    return item;
}

struct item *item_numbered(const struct shelf *shelf, uint32_t number)
{
    return number < BUFFER_COUNT(&shelf->items, struct item *)
               ? BUFFER_ITEMS(&shelf->items, struct item *)[number]
               : NULL;
}
