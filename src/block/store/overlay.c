#include "block/store/overlay.h"

#include <stdlib.h>

enum { GROUP_PAGES = 64, GROUP_BYTES = GROUP_PAGES * PAGE_BYTES, SPARE_GROUPS = 48 };

struct group {
    uint64_t offset;
    uint64_t present; /* a bit for each page */
    struct group *next_spare;
    uint8_t bytes[GROUP_BYTES];
};

static struct group **groups_of(const struct overlay *overlay)
{
    return BUFFER_ITEMS(&overlay->groups, struct group *);
}

static size_t group_count(const struct overlay *overlay)
{
    return BUFFER_COUNT(&overlay->groups, struct group *);
}

bool overlay_is_empty(const struct overlay *overlay)
{
    return group_count(overlay) == 0;
}

size_t overlay_weight(const struct overlay *overlay)
{
    return group_count(overlay) * GROUP_BYTES;
}

/* The index of the first group that ends after `offset`. */
static size_t search(const struct overlay *overlay, uint64_t offset)
{
    size_t low = 0;
    size_t high = group_count(overlay);

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (groups_of(overlay)[middle]->offset + GROUP_BYTES <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct group *find(const struct overlay *overlay, uint64_t offset)
{
    size_t index = search(overlay, offset);
    if (index == group_count(overlay))
        return NULL;

    struct group *group = groups_of(overlay)[index];
    return group->offset <= offset ? group : NULL;
}

static struct group *take_group(struct overlay *overlay)
{
    struct group *group = overlay->spare;
    if (!group)
        return malloc(sizeof *group);

    overlay->spare = group->next_spare;
    return group;
}

static struct group *insert(struct overlay *overlay, uint64_t offset)
{
    size_t index = search(overlay, offset);
    size_t later = group_count(overlay) - index;

    struct group *group = take_group(overlay);
    if (!group)
        return NULL;
    group->offset = offset - offset % GROUP_BYTES;
    group->present = 0;

    struct span room = buffer_extend(&overlay->groups, sizeof(struct group *));
    if (!room.size) {
        free(group);
        return NULL;
    }

    struct group **slot = groups_of(overlay) + index;
    memmove(slot + 1, slot, later * sizeof(struct group *));
    *slot = group;
    return group;
}

static bool has_page(const struct group *group, uint64_t page)
{
    return (group->present >> (page % GROUP_PAGES)) & 1;
}

bool overlay_covers(const struct overlay *overlay, uint64_t offset, size_t size)
{
    for (uint64_t page = offset / PAGE_BYTES; page * PAGE_BYTES < offset + size; page++) {
        const struct group *group = find(overlay, page * PAGE_BYTES);
        if (!group || !has_page(group, page))
            return false;
    }
    return true;
}

void overlay_read(const struct overlay *overlay, uint64_t offset, struct span into)
{
    uint64_t end = offset + into.size;
    for (size_t i = search(overlay, offset); i < group_count(overlay); i++) {
        const struct group *group = groups_of(overlay)[i];
        if (group->offset >= end)
            break;

        uint64_t stop = MIN(end, group->offset + GROUP_BYTES);
        for (uint64_t at = MAX(offset, group->offset); at < stop;) {
            size_t size = PAGE_BYTES - at % PAGE_BYTES;
            if (has_page(group, at / PAGE_BYTES))
                span_put(into, at - offset, span_of(group->bytes + at % GROUP_BYTES, size));
            at += size;
        }
    }
}

bool overlay_write(struct overlay *overlay, uint64_t offset, struct span bytes)
{
    while (bytes.size) {
        struct group *group = find(overlay, offset);
        if (!group)
            group = insert(overlay, offset);
        if (!group)
            return false;

        size_t start = offset % GROUP_BYTES;
        size_t size = MIN(bytes.size, GROUP_BYTES - start);
        memcpy(group->bytes + start, bytes.data, size);
        for (size_t page = start / PAGE_BYTES; page * PAGE_BYTES < start + size; page++)
            group->present |= UINT64_C(1) << page;

        offset += size;
        bytes = span_from(bytes, size);
    }
    return true;
}

bool overlay_next(const struct overlay *overlay, struct run *run)
{
    for (; run->group < group_count(overlay); run->group++, run->next_page = 0) {
        struct group *group = groups_of(overlay)[run->group];
        uint64_t left = run->next_page < GROUP_PAGES ? group->present >> run->next_page : 0;
        if (!left)
            continue;

        size_t first = run->next_page + (size_t)__builtin_ctzll(left);
        size_t end = first;
        while (end < GROUP_PAGES && has_page(group, end))
            end++;

        run->offset = group->offset + first * PAGE_BYTES;
        run->bytes = span_of(group->bytes + first * PAGE_BYTES, (end - first) * PAGE_BYTES);
        run->next_page = (unsigned)end;
        return true;
    }
    return false;
}

static void free_spares(struct overlay *overlay, size_t keep)
{
    struct group **link = &overlay->spare;
    for (; *link && keep; keep--)
        link = &(*link)->next_spare;

    while (*link) {
        struct group *group = *link;
        *link = group->next_spare;
        free(group);
    }
}

void overlay_clear(struct overlay *overlay)
{
    for (size_t i = 0; i < group_count(overlay); i++) {
        groups_of(overlay)[i]->next_spare = overlay->spare;
        overlay->spare = groups_of(overlay)[i];
    }

    buffer_resize(&overlay->groups, 0);
    overlay->groups.failed = false;
}

void overlay_trim(struct overlay *overlay)
{
    free_spares(overlay, SPARE_GROUPS);
}

void overlay_free(struct overlay *overlay)
{
    overlay_clear(overlay);
    free_spares(overlay, 0);
    buffer_free(&overlay->groups);
}
