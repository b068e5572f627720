/* ProDOS and SOS. docs/formats/prodos.md says how we read and write them. */
#pragma once

#include "volume/change.h"
#include "volume/scan/scan.h"

enum {
    FIRST_USABLE_BLOCK = 1, /* a disk that never boots may keep anything there */
    VOLUME_DIRECTORY_BLOCK = 2,
    MOST_BLOCKS = 65535,
    BLOCKS_PER_BITMAP_BLOCK = BLOCK_SIZE * 8,
    MOST_BITMAP_BLOCKS = (MOST_BLOCKS + 1) / BLOCKS_PER_BITMAP_BLOCK,
    NAME_LIMIT = 15,
    LARGEST_EOF = 0xFFFFFF,

    /* A directory block. */
    DIRECTORY_PREVIOUS = 0x00,
    DIRECTORY_NEXT = 0x02,
    DIRECTORY_ENTRIES = 0x04,
    ENTRY_SIZE = 0x27,
    ENTRIES_PER_BLOCK = 13,

    /* An entry. The first byte holds the storage type above the name's length. */
    ENTRY_NAME = 0x01,
    ENTRY_TYPE = 0x10,
    ENTRY_KEY = 0x11,
    ENTRY_BLOCKS = 0x13,
    ENTRY_EOF = 0x15,
    ENTRY_CREATED = 0x18,
    ENTRY_CASE = 0x1C,
    ENTRY_ACCESS = 0x1E,
    ENTRY_AUX_TYPE = 0x1F,
    ENTRY_MODIFIED = 0x21,
    ENTRY_HEADER = 0x25, /* the key block of the directory that it is in */
    NAME_LENGTH_MASK = 0x0F,
    CASE_IS_VALID = 0x8000, /* in ENTRY_CASE, above a bit for each lower-case letter */

    /* A directory's header, which takes the place of its first entry. */
    HEADER_SIGNATURE = 0x10,
    HEADER_MIN_VERSION = 0x1D,
    HEADER_ENTRY_SIZE = 0x1F,
    HEADER_ENTRIES_PER_BLOCK = 0x20,
    HEADER_FILE_COUNT = 0x21,
    HEADER_PARENT_BLOCK = 0x23,
    HEADER_PARENT_ENTRY = 0x25,
    HEADER_PARENT_ENTRY_SIZE = 0x26,
    VOLUME_MODIFIED = 0x12,
    VOLUME_CASE = 0x16,
    VOLUME_BITMAP = 0x23,
    VOLUME_BLOCKS = 0x25,
    SUBDIRECTORY_SIGNATURE = 0x75,
    GS_OS_SUBDIRECTORY_SIGNATURE = 0x76,
    HEADER_ACCESS = 0xC3,

    POINTERS_PER_INDEX = 256,
    POINTERS_PER_MASTER_INDEX = 128,
};

/* The first three after DELETED also name the levels of a fork: a data block is at level SEEDLING,
 * an index block at SAPLING, and a master index block at TREE. */
enum storage_type {
    DELETED,
    SEEDLING,
    SAPLING,
    TREE,
    PASCAL_AREA,
    EXTENDED,
    SUBDIRECTORY = 0xD,
    SUBDIRECTORY_HEADER,
    VOLUME_HEADER,
};

/* volume->state */
struct prodos {
    uint32_t total_blocks, free_blocks;
    uint32_t bitmap_block;
    uint32_t first_free;         /* no free block comes before this one */
    uint32_t dirty_bitmap_parts; /* a bit for each of the bitmap's blocks */
    bool has_bitmap;             /* false if it could not be read */
    bool knows_unowned;          /* whether `unowned_blocks` has been counted */
    uint32_t unowned_blocks;     /* counted when first needed; only a repair changes it */
    uint8_t bitmap[(MOST_BLOCKS + 1) / 8];
};

static inline struct prodos *prodos_of(const struct volume *volume)
{
    return volume->state;
}

/* As the bitmap says. Without a bitmap, no block is free. */
static inline bool prodos_is_free(const struct volume *volume, uint32_t block)
{
    return get_bit(SPAN(prodos_of(volume)->bitmap), block);
}

/* The storage type of an entry or header. It need not be one that has a name. */
static inline unsigned storage_of(struct span entry)
{
    return get_u8(entry, 0) >> 4;
}

static inline bool is_fork_storage(unsigned storage)
{
    return storage >= SEEDLING && storage <= TREE;
}

/* Keeps the name's length, which shares the byte. */
static inline void set_storage(struct span entry, unsigned storage)
{
    put_u8(entry, 0, storage << 4 | (get_u8(entry, 0) & (unsigned)NAME_LENGTH_MASK));
}

/* The name in an entry or header, with no case flags applied. */
static inline struct span stored_name(struct span entry)
{
    return span_slice(entry, ENTRY_NAME, get_u8(entry, 0) & NAME_LENGTH_MASK);
}

/* An entry of a directory block. Slot 0 of a directory's first block is its header. */
static inline struct span entry_in(struct span block, size_t slot)
{
    return span_slice(block, DIRECTORY_ENTRIES + slot * ENTRY_SIZE, ENTRY_SIZE);
}

/* A node's location is the offset of its entry in the volume. */
static inline uint32_t location_of(uint32_t block, uint32_t slot)
{
    return block * BLOCK_SIZE + DIRECTORY_ENTRIES + slot * ENTRY_SIZE;
}

/* The slot, within its block, of the entry at a location. */
static inline uint32_t slot_at(uint32_t location)
{
    return location % BLOCK_SIZE / ENTRY_SIZE;
}

/* An index block has the low bytes of its pointers in its first half. */
static inline uint32_t get_pointer(struct span index, size_t slot)
{
    return get_u8(index, slot) | (uint32_t)get_u8(index, POINTERS_PER_INDEX + slot) << 8;
}

static inline void put_pointer(struct span index, size_t slot, uint32_t block)
{
    put_u8(index, slot, block);
    put_u8(index, POINTERS_PER_INDEX + slot, block >> 8);
}

/* How many pointers an index block at this level has. */
static inline uint32_t pointers_at(unsigned level)
{
    return level == TREE ? POINTERS_PER_MASTER_INDEX : POINTERS_PER_INDEX;
}

/* The low bytes are enough to tell, and on a 5.25-inch disk they are a sector of their own. */
static inline bool prodos_index_is_blank(struct span index)
{
    return span_is_zero(span_slice(index, 0, POINTERS_PER_INDEX));
}

/* ---- allocation.c: blocks and the bitmap ---- */

/* Fails with EIO unless these are all blocks that a file may have. */
bool prodos_has_blocks(struct volume *volume, uint32_t first, size_t count);

/* These fail as prodos_has_blocks() does. The bytes may be part of a block, or several. */
bool prodos_read_block(struct volume *volume, uint32_t block, struct span into);
bool prodos_write_block(struct volume *volume, uint32_t block, struct span bytes);

/* Writes a 16-bit field, at an offset in the volume. */
bool prodos_write_word(struct volume *volume, uint64_t offset, size_t value);

/* How many blocks the bitmap of such a volume takes. */
uint32_t prodos_bitmap_blocks(uint32_t total_blocks);

/* Reads the bitmap, and counts its free blocks. If it cannot, `has_bitmap` is false. */
void prodos_load_bitmap(struct volume *volume);

/* Changes the bitmap in memory. The block may be past the volume's end, but not the bitmap's. */
void prodos_set_free(struct volume *volume, uint32_t block, bool free);

/* Takes the lowest free block, as ProDOS itself would, and does not clear it. Fails with ENOSPC. */
bool prodos_allocate(struct volume *volume, uint32_t *block);

/* Writes the blocks of the bitmap that have changed. */
bool prodos_flush(struct volume *volume);

/* ---- entry.c: names and dates ---- */

/* Whether a user may give this byte at this index of a name. A space is taken for a dot. */
bool prodos_allows(uint8_t byte, size_t index);

/* Whether the stored name is one that ProDOS itself could have written. */
bool prodos_name_is_legal(struct span entry);

/* The name in the case that it is shown in. */
struct disk_name prodos_shown_name(struct span entry);

/* Stores a name in an entry or header, with its case unless `uppercase`. The storage type, and a
 * file's type and aux type, must be there already. */
void prodos_put_name(struct span entry, struct span name, bool uppercase);

/* For a rename: gives an AppleWorks file's aux type, which holds its name's case, that of `name`.
 * Does nothing to any other file. */
void prodos_put_appleworks_case(struct span entry, struct span name, bool uppercase);

/* The date and time in the four bytes at `at`, in either layout, or NO_DATE. */
wall_time prodos_get_date(struct span entry, size_t at);

/* Stores a date, or NO_DATE, in the classic layout. One that is there already is left alone. */
void prodos_put_date(struct span entry, size_t at, wall_time date);

/* ---- fork.c: seedlings, saplings and trees ---- */

/* The functions that change a fork update this, and leave it to the caller to save it. All but
 * prodos_fork_capacity() need a storage type for which is_fork_storage() is true. */
struct prodos_fork {
    unsigned storage;
    uint32_t key, blocks, eof;
};

/* How many data blocks a storage type can address. */
uint32_t prodos_fork_capacity(unsigned storage);

/* A hole reads as zeros, but fails with EIO if it is the work of a wiped index block. */
bool prodos_fork_read(struct volume *volume, const struct prodos_fork *fork, uint32_t offset,
                      struct span into);

/* Moves `offset` on to the next hole, or with `hole` false the next data, or else to the EOF. */
bool prodos_fork_seek(struct volume *volume, const struct prodos_fork *fork, bool hole,
                      uint32_t *offset);

/* What a fork gains without being written reads as zeros. With `sparse`, blocks of zeros other
 * than the first become holes. */
bool prodos_fork_write(struct volume *volume, struct prodos_fork *fork, uint32_t offset,
                       struct span bytes, bool sparse);
bool prodos_fork_resize(struct volume *volume, struct prodos_fork *fork, uint32_t size,
                        bool sparse);

/* Gives a fork its first block, or every block unless `sparse`, and a storage type that reaches
 * its EOF. Its content stays the same. */
bool prodos_fork_fill(struct volume *volume, struct prodos_fork *fork, bool sparse);

/* Frees every block, the first too. */
bool prodos_fork_free(struct volume *volume, struct prodos_fork *fork);

/* Exchanges the two halves of an index block. */
void prodos_swap_index(struct span index);

/* Frees every block as ProDOS does when it deletes a file: the index blocks keep their pointers,
 * with their halves swapped, which is what undelete programs expect. */
bool prodos_fork_delete(struct volume *volume, const struct prodos_fork *fork);

/* ---- file.c: an entry with its forks ---- */

/* A copy in memory. Changes to it reach the disk with prodos_file_save(). */
struct prodos_file {
    struct volume *volume;
    uint32_t location;
    uint8_t entry[ENTRY_SIZE];
    uint8_t key_block[BLOCK_SIZE]; /* of an extended file */
    struct prodos_fork forks[FORKS];
    unsigned fork_count; /* 0 for a folder, or for a file that cannot be read */
};

/* False for an extended file whose key block could not be read. */
static inline bool is_extended(const struct prodos_file *file)
{
    return file->fork_count == FORKS;
}

/* An extended file's key block, and the blocks that it counts for the two forks. */
static inline uint32_t extended_blocks(const struct prodos_file *file)
{
    return 1 + file->forks[DATA_FORK].blocks + file->forks[RESOURCE_FORK].blocks;
}

/* Fails only if the entry itself cannot be read. */
bool prodos_file_load(const struct node *node, struct prodos_file *file);

/* The second half of that, for a file that has only its volume and its entry. */
void prodos_file_load_forks(struct prodos_file *file);

/* Writes the entry, and an extended file's key block, with what `forks` now says. */
bool prodos_file_save(struct prodos_file *file);

/* Frees a file's blocks with prodos_fork_delete(), and leaves its entry and its key block. */
bool prodos_file_free(struct prodos_file *file);

/* Tells backup programs that the file has changed. */
void prodos_file_mark_changed(struct prodos_file *file);

/* Whether the options allow holes, and a file of this name may have them. */
bool prodos_file_may_be_sparse(const struct prodos_file *file);

/* What the entry and the key block say. */
struct metadata prodos_file_metadata(const struct prodos_file *file);

/* Stores Finder information in the key block, or removes it if it is all zeros. */
void prodos_file_put_finder_info(struct prodos_file *file, struct span info);

/* Makes a file extended, with an empty resource fork, unless it is already. */
bool prodos_file_extend(struct prodos_file *file);

/* Makes an extended file a plain one, if that loses no resource fork or Finder information. */
bool prodos_file_simplify(struct prodos_file *file);

/* As `struct filesystem` describes them. */
bool prodos_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
bool prodos_seek(struct node *node, enum fork fork, bool hole, uint32_t *offset);
bool prodos_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
bool prodos_resize(struct node *node, enum fork fork, uint32_t size);

/* ---- metadata.c ---- */

/* As `struct filesystem` describes them. */
bool prodos_describe(struct node *node, struct disk_name *name);
bool prodos_update(struct node *node, const struct metadata *change);

/* ---- load.c ---- */

/* As `struct filesystem` describes them. */
bool prodos_probe(struct device *device);
bool prodos_load(struct volume *volume);

/* ---- loss.c ---- */

#define NOTHING_LOST UINT32_MAX

/* How many more blocks are marked as used than the volume's files and folders have. */
uint32_t prodos_unowned_blocks(struct volume *volume);

/* The number of the first data block that a wiped index block has taken from the fork, or
 * NOTHING_LOST if all of its holes are true ones. */
uint32_t prodos_first_lost_block(struct volume *volume, const struct prodos_fork *fork);

/* ---- pascal_area.c ---- */

/* Shows the Pascal volumes in the `blocks` from `key` on as children of `area`. Damage is not a
 * failure: it marks the area as broken, which makes the whole disk read-only. */
bool prodos_load_pascal_area(struct node *area, uint32_t key, uint32_t blocks);

/* Copies the area of `source` that the entry describes to the end of the file's volume, whose free
 * blocks must all be there, and points the entry at it. The caller saves the entry. */
bool prodos_copy_pascal_area(struct prodos_file *file, struct volume *source);

/* ---- directory.c ---- */

/* The first block of a folder's directory, or of a Pascal area, as its entry gives it. */
bool prodos_key_block(const struct node *folder, uint32_t *key);

/* Fills in what every directory's header has. */
void prodos_init_header(struct span header, unsigned storage);

/* Makes a subdirectory's header agree with its entry, which is at `location`. */
void prodos_link_header(struct span header, struct span entry, uint32_t location);

/* Writes an empty directory, and points the file's entry at it. The caller saves the entry. */
bool prodos_new_directory(struct prodos_file *file);

/* As `struct filesystem` describes them. */
bool prodos_create(struct node *node, struct node *folder, struct span name);
bool prodos_move(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated);
bool prodos_move_to_top(struct node *node);
bool prodos_remove(struct node *node);

/* ---- take_all.c, remains.c, stray.c, check.c, catalog.c ---- */

/* As `struct filesystem` describes them. */
bool prodos_take_all(struct volume *volume, struct volume *source);
bool prodos_find_remains(struct volume *volume, struct remains *remains);
unsigned prodos_weigh_wreck(struct device *device);
bool prodos_load_wreck(struct volume *volume);
void prodos_check(struct volume *volume, struct scan *scan);
void prodos_catalog(struct node *node, struct buffer *text);
