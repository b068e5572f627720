#include "base/resources.h"

/* A Macintosh fork. */
enum {
    FORK_DATA_OFFSET = 0,
    FORK_MAP_OFFSET = 4,
    MAP_TYPES_OFFSET = 24,
    MAP_NAMES_OFFSET = 26,

    TYPE_LIST = 2, /* after a count. All counts are one short. */
    TYPE_CODE = 0,
    TYPE_COUNT = 4,
    TYPE_REFERENCES = 6,
    TYPE_SIZE = 8,

    REFERENCE_ID = 0,
    REFERENCE_NAME = 2,
    REFERENCE_DATA = 4, /* a byte of attributes, and three of offset */
    REFERENCE_SIZE = 12,
    DATA_OFFSET_MASK = 0xFFFFFF,
    NO_NAME = 0xFFFF,
    RESOURCE_BODY = 4, /* after its length */
};

/* A IIgs fork. */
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
    /* A IIgs has its version here. A Macintosh has the offset of its data, which is never 0. */
    return get_le32(fork, 0) == 0;
}

static bool next_of_iigs(struct resources *resources, struct resource *resource)
{
    struct span fork = resources->fork;
    struct span map = span_from(fork, get_le32(fork, GS_MAP_OFFSET));
    struct span index = span_from(map, get_le16(map, GS_MAP_INDEX));
    size_t number = resources->taken++;
    if (number >= get_le32(map, GS_MAP_INDEX_SIZE))
        return false;

    /* The entries in use come first, and a type of 0 ends them. */
    struct span entry = span_slice(index, number * GS_ENTRY_SIZE, GS_ENTRY_SIZE);
    if (entry.size < GS_ENTRY_SIZE || get_le16(entry, GS_TYPE) == 0)
        return false;

    *resource = (struct resource){.type = get_le16(entry, GS_TYPE),
                                  .id = get_le32(entry, GS_ID),
                                  .size = get_le32(entry, GS_SIZE),
                                  .name = NO_SPAN};
    resource->body = span_slice(fork, get_le32(entry, GS_OFFSET), resource->size);
    resource->is_damaged = resource->body.size < resource->size;
    return true;
}

/* Empty unless the type and all of its references are there. */
static struct span references_of(struct span types, struct span type)
{
    size_t first = get_be16(type, TYPE_REFERENCES);
    size_t size = (get_be16(type, TYPE_COUNT) + (size_t)1) * REFERENCE_SIZE;
    if (type.size < TYPE_SIZE || !span_holds(types, first, size))
        return NO_SPAN;
    return span_slice(types, first, size);
}

/* Empty after the last. */
static struct span next_reference(struct resources *resources, struct span types, uint32_t *code)
{
    /* Types may share their references, so the count is bounded by the size. */
    if (resources->taken >= types.size / REFERENCE_SIZE)
        return NO_SPAN;

    uint16_t type_count = (uint16_t)(get_be16(types, 0) + 1);
    while (resources->type < type_count) {
        struct span type = span_slice(types, TYPE_LIST + resources->type * TYPE_SIZE, TYPE_SIZE);
        struct span references = references_of(types, type);
        struct span reference =
            span_slice(references, resources->in_type * REFERENCE_SIZE, REFERENCE_SIZE);
        if (reference.size) {
            *code = get_be32(type, TYPE_CODE);
            resources->taken++;
            resources->in_type++;
            return reference;
        }

        resources->type++;
        resources->in_type = 0;
    }
    return NO_SPAN;
}

static void read_body(struct span fork, struct span reference, struct resource *resource)
{
    struct span all_data = span_from(fork, get_be32(fork, FORK_DATA_OFFSET));
    struct span data = span_from(all_data, get_be32(reference, REFERENCE_DATA) & DATA_OFFSET_MASK);

    resource->size = get_be32(data, 0);
    resource->body = span_slice(data, RESOURCE_BODY, resource->size);
    if (!span_holds(data, RESOURCE_BODY, resource->size))
        resource->is_damaged = true;
}

static void read_name(struct span map, struct span reference, struct resource *resource)
{
    uint16_t at = get_be16(reference, REFERENCE_NAME);
    if (at == NO_NAME)
        return;

    struct span names = span_from(map, get_be16(map, MAP_NAMES_OFFSET));
    resource->has_name = true;
    resource->name = get_counted(names, at, UINT8_MAX);
    if (!span_holds(names, at, 1U + get_u8(names, at)))
        resource->is_damaged = true;
}

static bool next_of_macintosh(struct resources *resources, struct resource *resource)
{
    struct span fork = resources->fork;
    struct span map = span_from(fork, get_be32(fork, FORK_MAP_OFFSET));
    struct span types = span_from(map, get_be16(map, MAP_TYPES_OFFSET));

    *resource = (struct resource){.name = NO_SPAN};
    struct span reference = next_reference(resources, types, &resource->type);
    if (!reference.size)
        return false;

    resource->id = (int16_t)get_be16(reference, REFERENCE_ID);
    read_body(fork, reference, resource);
    read_name(map, reference, resource);
    return true;
}

bool resources_next(struct resources *resources, struct resource *resource)
{
    if (resources_are_of_a_iigs(resources->fork))
        return next_of_iigs(resources, resource);
    return next_of_macintosh(resources, resource);
}
