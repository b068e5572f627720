/* A file's metadata as extended attributes. One table serves the mount, `get` and `put`. */
#pragma once

#include "volume/tree.h"

enum { LARGEST_ATTRIBUTE = 65536 }; /* Linux's limit */

enum attribute_id {
    ATTRIBUTE_DOS_TYPE,
    ATTRIBUTE_PRODOS_TYPE,
    ATTRIBUTE_PRODOS_TYPE_NAME,
    ATTRIBUTE_PRODOS_AUX_TYPE,
    ATTRIBUTE_PASCAL_TYPE,
    ATTRIBUTE_FINDER_INFO,
    ATTRIBUTE_MAC_TYPE,
    ATTRIBUTE_MAC_CREATOR,
    ATTRIBUTE_CREATED,

    FIRST_DERIVED_ATTRIBUTE,
    ATTRIBUTE_STORAGE_TYPE = FIRST_DERIVED_ATTRIBUTE,
    ATTRIBUTE_RESOURCE_SIZE,
    ATTRIBUTE_FILESYSTEM,
    ATTRIBUTE_VOLUME,

    /* Late, because it can lock a file against the others. */
    ATTRIBUTE_PRODOS_ACCESS,
    /* Last, so that it never crowds the others out of the one block that ext4 has for them. */
    ATTRIBUTE_RESOURCE_FORK,
    ATTRIBUTES,
};

/* The whole name, which starts with "user." except on macOS. */
const char *attribute_name(enum attribute_id id);

/* ATTRIBUTES if there is none of that name. "user." may be left out. */
enum attribute_id attribute_named(const char *name);

/* Whether setting it has no effect. */
bool attribute_is_derived(enum attribute_id id);

/* Whether it is one that comes with all of a file's others, rather than by hand. */
bool attribute_marks_a_copy(enum attribute_id id);

/* Whether the node has a value for it, and so lists it. */
bool attribute_is_present(const struct node *node, enum attribute_id id);

/* Appends the value of one that is present. */
bool attribute_get(struct node *node, enum attribute_id id, struct buffer *value);

/* Puts the value of any but the resource fork in `change`, and marks it as known. Half of a pair,
 * such as a type without its aux type, leaves the other half as `change` has it. */
bool attribute_parse(enum attribute_id id, struct span value, struct metadata *change,
                     struct error *error);
