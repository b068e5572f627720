/* CP/M, as the Apple II's Z-80 cards lay it out. It is only read.
 *
 * A disk has no header and no bitmap: just a directory, each entry of which lists the allocation
 * blocks of one *extent*, or 16K, of a file. Allocation blocks are called *clusters* here, as a
 * block is 512 bytes everywhere else. A file's location is the slot of its last extent, and a
 * folder's is its user number. */
#pragma once

#include "volume/volume.h"

enum {
    ENTRY_USER = 0,
    ENTRY_NAME = 1,
    ENTRY_ENDING = 9, /* the high bit of its first character is the read-only flag */
    ENTRY_EXTENT_LOW = 12,
    ENTRY_LAST_BYTES = 13,
    ENTRY_EXTENT_HIGH = 14,
    ENTRY_RECORDS = 15,
    ENTRY_CLUSTERS = 16,
    ENTRY_SIZE = 32,

    NAME_SIZE = 8,
    ENDING_SIZE = 3,
    FLAG_BIT = 0x80,
    USERS = 32,
    RECORD_SIZE = 128,
    EXTENT_SIZE = 16384,
    MOST_SLOTS = 256,
    MOST_CLUSTERS = 400,
};

/* What CP/M is expected to know of a kind of disk. */
struct cpm_shape {
    uint32_t size;            /* of the disk */
    uint32_t directory_start; /* where cluster 0 is */
    uint32_t cluster_size;
    unsigned clusters; /* with any that wrap round from the disk's end to the system's tracks */
    unsigned slots;
    bool is_skewed;
};

enum cpm_slot_kind {
    SLOT_EXTENT,
    SLOT_RESERVATION, /* keeps clusters for the system, or for the other half of a hybrid */
    SLOT_DELETED,
    SLOT_OTHER, /* never used, or a label or the dates of CP/M 3 */
    SLOT_LOST,  /* unreadable, or nonsense */
};

/* A volume's state. */
struct cpm {
    const struct cpm_shape *shape;
    uint8_t directory[MOST_SLOTS * ENTRY_SIZE];
};

static inline struct cpm *cpm_of(const struct volume *volume)
{
    return volume->state;
}

static inline struct span cpm_entry(const struct cpm *cpm, unsigned slot)
{
    return span_slice(SPAN(cpm->directory), (size_t)slot * ENTRY_SIZE, ENTRY_SIZE);
}

static inline unsigned cpm_clusters_in_extent(const struct cpm *cpm)
{
    return EXTENT_SIZE / cpm->shape->cluster_size;
}

static inline unsigned cpm_directory_clusters(const struct cpm *cpm)
{
    return cpm->shape->slots * ENTRY_SIZE / cpm->shape->cluster_size;
}

/* ---- directory.c ---- */

/* Fills in `cpm`, with lost slots for what cannot be read. False if no CP/M disk has that size. */
bool cpm_read_directory(struct device *device, struct cpm *cpm);

/* Where on the device a byte is, given its distance from the start of cluster 0. */
uint64_t cpm_device_offset(const struct cpm *cpm, uint64_t offset);

enum cpm_slot_kind cpm_slot_kind(const struct cpm *cpm, unsigned slot);

/* Which extent of its file a slot holds, from 0. */
unsigned cpm_extent_number(const struct cpm *cpm, unsigned slot);

/* One of the clusters that a slot lists, unchecked. 0 is a hole. */
unsigned cpm_cluster(const struct cpm *cpm, unsigned slot, unsigned index);

/* Whether a cluster exists, and lies past the directory. */
bool cpm_is_data_cluster(const struct cpm *cpm, unsigned cluster);

/* Whether `slot` holds an extent of the file that has one in `file`. */
bool cpm_is_of_file(const struct cpm *cpm, unsigned slot, unsigned file);

/* Gives the first slot that holds that extent of the file. False if the extent is a hole. */
bool cpm_find_extent(const struct cpm *cpm, unsigned file, unsigned number, unsigned *slot);

/* ---- file.c and check.c, which do what `struct filesystem` says of its entries ---- */

bool cpm_describe(struct node *node, struct disk_name *name);
bool cpm_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
struct space cpm_space(const struct volume *volume);
void cpm_check(struct volume *volume, struct scan *scan);
