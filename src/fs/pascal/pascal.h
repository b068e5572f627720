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
    UNFINISHED_YEAR = 100, /* in the date of a file that was never closed */

    /* An entry. The header starts the same way, and describes the directory itself. */
    ENTRY_START = 0x00,
    ENTRY_END = 0x02, /* the block after its last */
    ENTRY_TYPE = 0x04,
    ENTRY_NAME = 0x06,
    ENTRY_LAST_BYTES = 0x16, /* how many the last block holds */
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
    uint32_t total_blocks;
    uint32_t first_block;     /* that a file may have */
    uint32_t last_key;        /* that was given out */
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

/* The block after its last. */
static inline uint32_t end_of(const struct pascal_file *file)
{
    return get_le16(SPAN(file->entry), ENTRY_END);
}

/* In blocks. 0 if the entry ends before it starts. */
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

/* Such a file only keeps others off blocks that cannot be used, so it must never move. */
static inline bool covers_bad_blocks(const struct pascal_file *file)
{
    return type_of(file) == PASCAL_BAD && length_of(file) > 0;
}

/* Changes the entry alone: it moves no data, and does not sort. */
static inline void set_extent(struct pascal_file *file, uint32_t start, uint32_t length)
{
    put_le16(SPAN(file->entry), ENTRY_START, start);
    put_le16(SPAN(file->entry), ENTRY_END, start + length);
}

/* ---- entry.c: names and dates ---- */

/* Whether a user may give this byte in a name, at any index. */
bool pascal_allows(uint8_t byte, size_t index);

/* Whether the name is one that the Filer could show and find again. */
bool pascal_name_is_legal(struct span entry);

/* Stores a name of at most `limit` characters, in capitals, in an entry or the header. */
void pascal_put_name(struct span entry, size_t limit, struct span name);

/* The day in the two bytes at `at`, or NO_DATE. */
wall_time pascal_get_date(struct span entry, size_t at);

/* Stores the day of a date, or NO_DATE. */
void pascal_put_date(struct span entry, size_t at, wall_time date);

/* Whether the entry's date marks its file as one that was never closed. */
bool pascal_is_unfinished(struct span entry);

/* ---- load.c ---- */

/* As `struct filesystem` describes them. */
bool pascal_probe(struct device *device);
bool pascal_load(struct volume *volume);

/* ---- directory.c ---- */

/* The pointer is stale once the files are sorted, or one is removed. */
struct pascal_file *pascal_file_of(const struct node *node);

/* NULL for a file that has no node yet. */
struct node *pascal_node_of(const struct volume *volume, const struct pascal_file *file);

/* The entry in a slot of the directory as it is on the disk. Slot 0 is the header. */
struct span pascal_slot(const struct pascal *pascal, size_t slot);

/* How many slots the header counts, after its own, but no more than there are. */
size_t pascal_counted_slots(const struct pascal *pascal);

/* False for an entry that was deleted where it stands. */
bool pascal_slot_is_used(struct span entry);

/* Adds a file with a blank entry and a new key, at the end. There must be room for it. */
struct pascal_file *pascal_add_file(struct pascal *pascal);

/* Puts the files in the order of their blocks. Those that start together keep their order. */
void pascal_sort(struct pascal *pascal);

/* Its type and its date. */
struct metadata pascal_metadata_of(const struct pascal_file *file);

/* As `struct filesystem` describes them. */
bool pascal_describe(struct node *node, struct disk_name *name);
bool pascal_create(struct node *node, struct node *folder, struct span name);
bool pascal_update(struct node *node, const struct metadata *change);
bool pascal_move(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated);
bool pascal_remove(struct node *node);
bool pascal_flush(struct volume *volume);

/* ---- allocation.c ---- */

/* A run of blocks. */
struct gap {
    uint32_t start, length;
};

/* The blocks from `start` up to `end`. There are none if `end` comes first. */
static inline struct gap gap_between(uint32_t start, uint32_t end)
{
    return (struct gap){.start = start, .length = end > start ? end - start : 0};
}

/* The free blocks before file `index`, or after the last, as if `ignored` were not there. */
struct gap pascal_gap_before(const struct pascal *pascal, size_t index,
                             const struct pascal_file *ignored);

/* As `struct filesystem` describes it. */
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

/* ---- file.c, take_all.c, remains.c, check.c, catalog.c ---- */

/* In bytes. It is never more than the file's blocks hold, whatever its entry says. */
uint32_t pascal_size_of(const struct pascal_file *file);

/* As `struct filesystem` describes them. */
bool pascal_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
bool pascal_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
bool pascal_resize(struct node *node, enum fork fork, uint32_t size);
bool pascal_take_all(struct volume *volume, struct volume *source);
bool pascal_find_remains(struct volume *volume, struct remains *remains);
void pascal_check(struct volume *volume, struct scan *scan);
void pascal_catalog(struct node *node, struct buffer *text);
