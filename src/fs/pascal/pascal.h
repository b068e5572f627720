/* Apple Pascal. docs/formats/pascal.md says how we read and write it. */
#pragma once

#include "volume/change.h"
#include "volume/scan/scan.h"

enum {
    DIRECTORY_BLOCK = 2,
    DIRECTORY_BLOCKS = 4,
    DIRECTORY_END = DIRECTORY_BLOCK + DIRECTORY_BLOCKS,
    DUPLICATE_DIRECTORY_END = DIRECTORY_END + DIRECTORY_BLOCKS,
    MOST_FILES = 77,
    MOST_BLOCKS = 65535,
    NAME_LIMIT = 15,
    VOLUME_NAME_LIMIT = 7,
    UNFINISHED_YEAR = 100,

    /* An entry. The header starts the same way, and describes the directory itself. */
    ENTRY_START = 0x00,
    ENTRY_END = 0x02,
    ENTRY_TYPE = 0x04,
    ENTRY_NAME = 0x06,
    ENTRY_LAST_BYTES = 0x16,
    ENTRY_DATE = 0x18,
    ENTRY_SIZE = 26,
    HEADER_BLOCKS = 0x0E,
    HEADER_FILE_COUNT = 0x10,
    HEADER_DATE = 0x14,

    TYPE_MASK = 0x0F,
};

struct pascal_file {
    uint8_t entry[ENTRY_SIZE];
    uint32_t key; /* its node's location. Slots shift, so they cannot serve. */
};

/* volume->state */
struct pascal {
    uint8_t directory[DIRECTORY_BLOCKS * BLOCK_SIZE]; /* as it is on the disk */
    struct pascal_file files[MOST_FILES];             /* sorted by first block */
    size_t count;
    uint32_t total_blocks, first_block;
    uint32_t last_key;
    bool relies_on_duplicate; /* the first has lost entries, so `directory` is the second */
};

static inline struct pascal *pascal_of(const struct volume *volume)
{
    return volume->state;
}

static inline uint32_t start_of(const struct pascal_file *file)
{
    return get_le16(SPAN(file->entry), ENTRY_START);
}

static inline uint32_t end_of(const struct pascal_file *file)
{
    return get_le16(SPAN(file->entry), ENTRY_END);
}

static inline uint32_t length_of(const struct pascal_file *file)
{
    return end_of(file) - MIN(start_of(file), end_of(file));
}

/* A file may own no blocks, and still has its place. One that is new, or being mended, has none. */
static inline bool has_place(const struct pascal_file *file)
{
    return start_of(file) > 0 && start_of(file) <= end_of(file);
}

static inline unsigned type_of(const struct pascal_file *file)
{
    return get_u8(SPAN(file->entry), ENTRY_TYPE) & TYPE_MASK;
}

static inline bool covers_bad_blocks(const struct pascal_file *file)
{
    return type_of(file) == PASCAL_BAD && length_of(file);
}

static inline void set_extent(struct pascal_file *file, uint32_t start, uint32_t length)
{
    put_le16(SPAN(file->entry), ENTRY_START, start);
    put_le16(SPAN(file->entry), ENTRY_END, start + length);
}

/* ---- directory.c ---- */

struct pascal_file *pascal_file_of(const struct node *node);
struct node *pascal_node_of(const struct volume *volume, const struct pascal_file *file);

/* The entry in a slot of the directory as it is on the disk. Slot 0 is the header. */
struct span pascal_slot(const struct pascal *pascal, size_t slot);
bool pascal_slot_is_used(struct span entry);

void pascal_sort(struct pascal *pascal);
bool pascal_allows(uint8_t byte, size_t index);
void pascal_put_name(struct span entry, size_t limit, struct span name);
void pascal_put_date(struct span entry, size_t at, wall_time date);

bool pascal_probe(struct device *device);
bool pascal_load(struct volume *volume);
bool pascal_describe(struct node *node, struct disk_name *name);
bool pascal_create(struct node *node, struct node *folder, struct span name);
bool pascal_update(struct node *node, const struct metadata *change);
bool pascal_move(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated);
bool pascal_remove(struct node *node);
bool pascal_flush(struct volume *volume);

/* ---- allocation.c ---- */

struct gap {
    uint32_t start, length;
};

/* The free blocks before file `index`, or after the last, as if `ignored` were not there. */
struct gap pascal_gap_before(const struct pascal *pascal, size_t index,
                             const struct pascal_file *ignored);

struct space pascal_space(const struct volume *volume);

/* Gives a file `length` blocks that no other has, moving it or its neighbours if it must. Files
 * keep their content, but pointers to them are stale afterwards. Changes nothing on ENOSPC. */
bool pascal_make_room(struct volume *volume, struct pascal_file *file, uint32_t length);

/* ---- loss.c ---- */

enum slot_state {
    SLOT_WHOLE,
    SLOT_DELETED,
    SLOT_TORN, /* it says where its file is, but no longer how long */
    SLOT_LOST,
};

/* For a slot that the header counts. */
enum slot_state pascal_slot_state(const struct pascal *pascal, size_t slot);

/* Whether any slot is torn or lost. */
bool pascal_has_lost_entries(const struct pascal *pascal);

/* Blocks that no entry covers are free, so this puts files named LOST.n over those that the lost
 * entries may have had. They get no nodes until the volume is loaded again. */
void pascal_keep_lost_blocks(struct pascal *pascal);

/* ---- file.c, check.c, catalog.c ---- */

uint32_t pascal_size_of(const struct pascal_file *file);
bool pascal_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
bool pascal_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
bool pascal_resize(struct node *node, enum fork fork, uint32_t size);
void pascal_check(struct volume *volume, struct scan *scan);
void pascal_catalog(struct node *node, struct buffer *text);
