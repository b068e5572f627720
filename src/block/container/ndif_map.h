/* The map of a Disk Copy 6 image: the resource `bcem`, which says where each run of blocks is. */
#pragma once

#include "base/buffer.h"

enum ndif_kind {
    NDIF_ZEROS = 0x00,
    NDIF_PLAIN = 0x02,
    NDIF_KENCODE = 0x80,
    NDIF_RUN_LENGTHS = 0x81,
    NDIF_LZH = 0x82,
    NDIF_ADC = 0x83,
    NDIF_STUFFIT = 0xF0,
    NDIF_END = 0xFF,
};

struct ndif_chunk {
    unsigned kind;
    uint64_t start, size;            /* in the disk, in bytes */
    uint64_t stored_at, stored_size; /* in the data fork */
};

/* The map in a resource fork, or an empty span. The others here take this, or a copy of it. */
struct span ndif_map_find(struct span fork);

/* Fails unless the map is of a kind that we read, and its chunks cover the disk in order. */
bool ndif_map_check(struct span map, struct error *error);

/* Whether a data fork of `size` bytes is simply the disk, so that the map adds nothing. */
bool ndif_map_is_needless(struct span map, uint64_t size);

uint64_t ndif_disk_size(struct span map);

/* Of the whole disk. 0 if there is none. */
uint32_t ndif_checksum(struct span map);

/* The chunk that holds an offset within the disk. The map must have passed its check. */
struct ndif_chunk ndif_chunk_at(struct span map, uint64_t offset);
