#include "base/resources.h"

enum {
    FORK_DATA_OFFSET = 0,
    FORK_MAP_OFFSET = 4,
    MAP_TYPES_OFFSET = 24,
    MAP_NAMES_OFFSET = 26,

    TYPE_LIST = 2, /* after a count. All counts are one short. */
    TYPE_COUNT = 4,
    TYPE_REFERENCES = 6,
    TYPE_SIZE = 8,

    REFERENCE_ID = 0,
    REFERENCE_NAME = 2,
    REFERENCE_DATA = 4,
    REFERENCE_SIZE = 12,
    NO_NAME = 0xFFFF,
    RESOURCE_BODY = 4, /* after its length */
};

enum {
    GS_MAP_OFFSET = 4,
    GS_MAP_INDEX = 0x0E,
    GS_MAP_INDEX_SIZE = 0x14,
    GS_TYPE = 0,
    GS_ID = 2,
    GS_OFFSET = 6,
    GS_SIZE = 12,
    GS_ENTRY_SIZE = 20,
};

bool resources_are_of_a_iigs(struct span fork)
{
    return get_le32(fork, 0) == 0;
}

static bool next_of_iigs(struct resources *resources, struct resource *resource)
{
    struct span fork = resources->fork;
    struct span map = span_from(fork, get_le32(fork, GS_MAP_OFFSET));
    struct span entry = span_slice(
        map, get_le16(map, GS_MAP_INDEX) + resources->taken * GS_ENTRY_SIZE, GS_ENTRY_SIZE);
    if (resources->taken++ >= get_le32(map, GS_MAP_INDEX_SIZE) || entry.size < GS_ENTRY_SIZE ||
        !get_le16(entry, GS_TYPE))
        return false;
    *resource = (struct resource){.type = get_le16(entry, GS_TYPE),
                                  .id = get_le32(entry, GS_ID),
                                  .size = get_le32(entry, GS_SIZE),
                                  .name = NO_SPAN};
    resource->body = span_slice(fork, get_le32(entry, GS_OFFSET), resource->size);
    resource->is_damaged = resource->body.size < resource->size;
    return true;
}

/* Empty after the last. Types may share their references, so the count is bounded by the size. */
static struct span next_reference(struct resources *resources, struct span types, uint32_t *code)
{
    for (; resources->type < (uint16_t)(get_be16(types, 0) + 1) &&
           resources->taken < types.size / REFERENCE_SIZE;
         resources->type++, resources->in_type = 0) {
        struct span type = span_slice(types, TYPE_LIST + resources->type * TYPE_SIZE, TYPE_SIZE);
        size_t count = get_be16(type, TYPE_COUNT) + 1U;
        size_t first = get_be16(type, TYPE_REFERENCES);
        if (type.size == TYPE_SIZE && resources->in_type < count &&
            span_holds(types, first, count * REFERENCE_SIZE)) {
            *code = get_be32(type, 0);
            resources->taken++;
            return span_slice(types, first + resources->in_type++ * REFERENCE_SIZE, REFERENCE_SIZE);
        }
    }
    return NO_SPAN;
}

bool resources_next(struct resources *resources, struct resource *resource)
{
    struct span fork = resources->fork;
    if (resources_are_of_a_iigs(fork))
        return next_of_iigs(resources, resource);
    struct span map = span_from(fork, get_be32(fork, FORK_MAP_OFFSET));
    struct span names = span_from(map, get_be16(map, MAP_NAMES_OFFSET));
    struct span reference =
        next_reference(resources, span_from(map, get_be16(map, MAP_TYPES_OFFSET)), &resource->type);
    struct span data = span_from(fork, (uint64_t)get_be32(fork, FORK_DATA_OFFSET) +
                                           (get_be32(reference, REFERENCE_DATA) & 0xFFFFFF));
    uint16_t name_at = get_be16(reference, REFERENCE_NAME);
    resource->id = (int16_t)get_be16(reference, REFERENCE_ID);
    resource->size = get_be32(data, 0);
    resource->body = span_slice(data, RESOURCE_BODY, resource->size);
    resource->has_name = name_at != NO_NAME;
    resource->name = resource->has_name ? get_counted(names, name_at, UINT8_MAX) : NO_SPAN;
    resource->is_damaged =
        !span_holds(data, RESOURCE_BODY, resource->size) ||
        (resource->has_name && !span_holds(names, name_at, 1U + get_u8(names, name_at)));
    return reference.size;
}
