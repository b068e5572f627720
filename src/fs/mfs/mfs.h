/* The Macintosh File System. docs/formats/mfs.md says how we read and write it. */
#pragma once

#include "volume/change.h"
#include "volume/scan/scan.h"

enum {
    HEADER_BLOCK = 2,
    HEADER_BLOCKS = 2, /* with the block map; the spare takes as many, at the end of the disk */
    SIGNATURE = 0xD2D7,
    NAME_LIMIT = 31, /* for new names; those on disks may reach 255 */
    VOLUME_NAME_LIMIT = 27,

    /* The header, which the block map follows. */
    HEADER_CREATED = 0x02,
    HEADER_BACKED_UP = 0x06,
    HEADER_ATTRIBUTES = 0x0A,
    HEADER_FILE_COUNT = 0x0C,
    HEADER_DIRECTORY_START = 0x0E,
    HEADER_DIRECTORY_BLOCKS = 0x10,
    HEADER_UNITS = 0x12,
    HEADER_UNIT_SIZE = 0x14,
    HEADER_CLUMP_SIZE = 0x18,
    HEADER_FIRST_UNIT_BLOCK = 0x1C,
    HEADER_NEXT_FILE_NUMBER = 0x1E,
    HEADER_FREE_UNITS = 0x22,
    HEADER_NAME = 0x24,
    HEADER_SIZE = 0x40,
    VOLUME_LOCKS = 0x8080, /* by software, and by hardware */

    /* The block map has a 12-bit link for each allocation block, called a unit here. */
    LINK_FREE = 0,
    LINK_END = 1,
    LINK_RESERVED = 0xFFF,
    FIRST_UNIT = 2,
    MOST_UNITS = LINK_RESERVED - FIRST_UNIT,

    /* A directory entry. */
    ENTRY_FLAGS = 0x00,
    ENTRY_FINDER_INFO = 0x02,
    ENTRY_FOLDER = 0x10,
    ENTRY_FILE_NUMBER = 0x12,
    ENTRY_FORKS = 0x16,
    ENTRY_CREATED = 0x2A,
    ENTRY_MODIFIED = 0x2E,
    ENTRY_NAME = 0x32,
    ENTRY_FIXED_SIZE = 0x33,
    FINDER_INFO_KEPT = 16,
    FINDER_FOLDER = ENTRY_FOLDER - ENTRY_FINDER_INFO, /* the same field, in the Finder's part */
    FLAG_USED = 0x80,
    FLAG_LOCKED = 0x01,

    /* The fields of one fork. */
    FORK_FIRST_UNIT = 0,
    FORK_SIZE = 2,
    FORK_ALLOCATED = 6,
    FORK_FIELDS_SIZE = 10,
};

/* volume->state */
struct mfs {
    uint8_t header[HEADER_SIZE + (MOST_UNITS * 3 + 1) / 2];
    uint32_t directory_start, directory_blocks;
    uint32_t units, unit_size, first_unit_block;
    bool relies_on_spare; /* the header on the disk is wrong, and `header` has been corrected */
};

static inline struct mfs *mfs_of(const struct volume *volume)
{
    return volume->state;
}

/* The header with its block map, as the disk stores them. */
static inline struct span mfs_header(const struct mfs *mfs)
{
    return span_slice(SPAN(mfs->header), 0, HEADER_SIZE + (mfs->units * 3 + 1) / 2);
}

/* Whether a link leads to a unit of this volume. */
static inline bool mfs_is_unit(const struct mfs *mfs, uint32_t link)
{
    return link >= FIRST_UNIT && link < FIRST_UNIT + mfs->units;
}

/* Where a unit starts on the device. */
static inline uint64_t mfs_unit_offset(const struct mfs *mfs, uint32_t unit)
{
    return block_offset(mfs->first_unit_block) + (uint64_t)(unit - FIRST_UNIT) * mfs->unit_size;
}

/* A node's entry, up to the length of its name. Its location is its offset in the volume. */
struct mfs_entry {
    uint8_t bytes[ENTRY_FIXED_SIZE];
};

/* The part of an entry that the FORK_ offsets apply to. */
static inline struct span mfs_fork_fields(const struct mfs_entry *entry, size_t fork)
{
    return span_slice(SPAN(entry->bytes), ENTRY_FORKS + fork * FORK_FIELDS_SIZE, FORK_FIELDS_SIZE);
}

/* ---- header.c ---- */

/* Reads the header and the block map. Returns false if the device holds no MFS volume. */
bool mfs_read_header(struct device *device, struct mfs *mfs);

/* ---- allocation.c ---- */

/* The units of a fork, in order. */
struct chain {
    uint16_t units[MOST_UNITS];
    uint32_t length;
    uint32_t stop; /* the link that ended it: LINK_END, or 0 with no units, if all is well */
};

/* The block map's entry for a unit of this volume. It reaches the disk with mfs_flush(). */
uint32_t mfs_get_link(const struct mfs *mfs, uint32_t unit);
void mfs_put_link(struct mfs *mfs, uint32_t unit, uint32_t link);

/* Follows links from `first` until one leaves the map or comes round again. */
void mfs_follow(const struct mfs *mfs, uint32_t first, struct chain *chain);

/* The last unit of a chain, or 0 if it has none. */
static inline uint32_t mfs_last_unit(const struct chain *chain)
{
    return chain->length ? chain->units[chain->length - 1] : 0;
}

/* Records a fork's size, and its chain's start and length, in the fields of its entry. */
void mfs_put_fork(const struct mfs *mfs, struct span fields, const struct chain *chain,
                  uint64_t size);

/* Takes a free unit, after `near` if there is one, and marks it as the end of a chain. */
bool mfs_allocate(struct volume *volume, uint32_t near, uint32_t *unit);

/* Whether the header counts as many free units as the block map has. */
bool mfs_free_count_is_right(const struct mfs *mfs);

/* Entries of `struct filesystem`, which has their contracts. */
struct space mfs_space(const struct volume *volume);
bool mfs_flush(struct volume *volume);

/* ---- directory.c ---- */

/* Read and write a file's entry, but not its name. */
bool mfs_load_entry(const struct node *node, struct mfs_entry *entry);
bool mfs_save_entry(const struct node *node, const struct mfs_entry *entry);

/* Adds every file to the root, which is marked as broken if entries have been lost. */
bool mfs_load_directory(struct volume *volume);

/* Adds to the root a file with empty forks, whose entry is otherwise that of `file`, from another
 * volume. It goes after the root's last child. Returns NULL, with ENOSPC if there is no room. */
struct node *mfs_copy_entry(struct volume *volume, const struct node *file);

/* Entries of `struct filesystem`. */
struct node *mfs_find_stored(const struct node *folder, struct span name);
bool mfs_describe(struct node *node, struct disk_name *name);
bool mfs_create(struct node *node, struct node *folder, struct span name);
bool mfs_update(struct node *node, const struct metadata *change);
bool mfs_move(struct node *node, struct node *folder, struct span name,
              const struct place *vacated);
bool mfs_remove(struct node *node);

/* ---- file.c ---- */

/* Entries of `struct filesystem`. */
bool mfs_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
bool mfs_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
bool mfs_resize(struct node *node, enum fork fork, uint32_t size);

/* ---- desktop.c ---- */

/* Sorts the files into the Finder's folders, each of which has its ID as its location. A Desktop
 * file that is missing or damaged is no failure: the files then stay in the root. */
bool mfs_load_folders(struct volume *volume);

/* ---- take_all.c ---- */

/* An entry of `struct filesystem`. Fails with EIO if the source has lost entries. */
bool mfs_take_all(struct volume *volume, struct volume *source);

/* ---- check.c ---- */

void mfs_check(struct volume *volume, struct scan *scan);
