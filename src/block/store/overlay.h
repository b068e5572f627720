/* The pages of an open transaction, which stand in front of the file's own. A zeroed overlay is
 * empty and ready. */
#pragma once

#include "base/buffer.h"

enum { PAGE_BYTES = 512 }; /* the most that a disk is trusted to write in one piece */

struct overlay {
    struct buffer groups; /* sorted pointers to groups of neighbouring pages */
    struct group *spare;  /* kept from the last transaction, for the next */
};

/* Neighbouring pages of an overlay. Start with a zeroed one. */
struct run {
    uint64_t offset;
    struct span bytes;
    size_t group;
    unsigned next_page;
};

bool overlay_is_empty(const struct overlay *overlay);

/* The bytes of memory that its pages take. */
size_t overlay_weight(const struct overlay *overlay);

/* Whether the overlay has every page of a range. */
bool overlay_covers(const struct overlay *overlay, uint64_t offset, size_t size);

/* Copies what the overlay has of a range over `into`. */
void overlay_read(const struct overlay *overlay, uint64_t offset, struct span into);

/* Stores bytes, or returns false if memory runs out. A page that they only partly fill must be in
 * the overlay already. */
bool overlay_write(struct overlay *overlay, uint64_t offset, struct span bytes);

/* Steps to the next run, in the order of the file. Returns false after the last. */
bool overlay_next(const struct overlay *overlay, struct run *run);

/* Drops the pages, and keeps their memory for the next ones. */
void overlay_clear(struct overlay *overlay);

/* Gives back most of the memory that was so kept. */
void overlay_trim(struct overlay *overlay);

void overlay_free(struct overlay *overlay);
