/* The Hierarchical File System. docs/formats/hfs.md says how we read and write it. */
#pragma once

#include "fs/hfs/btree.h"
#include "volume/change.h"
#include "volume/scan/scan.h"

enum {
    SIGNATURE = 0x4244, /* "BD" */
    NAME_LIMIT = 31,
    VOLUME_NAME_LIMIT = 27,
    MOST_UNITS = 65535, /* an allocation block is called a unit here */
    MOST_IN_FOLDER = 32767,
    BITMAP_SIZE = 8192,

    /* The master directory block. It has a spare, in the last block but one. */
    MDB_BLOCK = 2,
    SPARE_FROM_END = 2 * BLOCK_SIZE,
    MDB_CREATED = 0x02,
    MDB_MODIFIED = 0x06,
    MDB_ATTRIBUTES = 0x0A,
    MDB_ROOT_FILES = 0x0C,
    MDB_BITMAP_BLOCK = 0x0E,
    MDB_NEXT_UNIT = 0x10,
    MDB_UNITS = 0x12,
    MDB_UNIT_SIZE = 0x14,
    MDB_CLUMP_SIZE = 0x18,
    MDB_FIRST_UNIT_BLOCK = 0x1C,
    MDB_NEXT_ID = 0x1E,
    MDB_FREE_UNITS = 0x22,
    MDB_NAME = 0x24,
    MDB_BACKED_UP = 0x40,
    MDB_BACKUP_SEQUENCE = 0x44,
    MDB_WRITES = 0x46,
    MDB_TREE_CLUMPS = 0x4A, /* four bytes for each tree */
    MDB_ROOT_FOLDERS = 0x52,
    MDB_FILES = 0x54,
    MDB_FOLDERS = 0x58,
    MDB_BLESSED = 0x5C,        /* then the folders of the startup program, and of an open window */
    MDB_FINDER_INFO_SIZE = 32, /* from MDB_BLESSED */
    MDB_EMBEDDED = 0x7C,
    MDB_TREES = 0x82, /* for each, its size and its first extents */
    MDB_TREE_SIZE = 16,

    VOLUME_LOCKS = 0x8080, /* by software, and by hardware */
    VOLUME_UNMOUNTED = 0x0100,
    VOLUME_HAS_BAD_BLOCKS = 0x0200,
    VOLUME_INCONSISTENT = 0x0800,

    ABOVE_ROOT_ID = 1,
    ROOT_ID = 2,
    EXTENTS_ID = 3, /* the catalog's follows */
    BAD_BLOCKS_ID = 5,
    FIRST_FREE_ID = 16,

    /* Keys. The first byte of one in the extents tree tells the fork. */
    KEY_ID = 1,
    KEY_NAME = 5,
    KEY_POSITION = 5,
    EXTENTS_KEY_SIZE = 7,

    /* The catalog's records, which start with their type. A folder's valence counts its items. */
    FOLDER_VALENCE = 0x04,
    FOLDER_ID = 0x06,
    FOLDER_DATES = 0x0A,
    FOLDER_FINDER_INFO = 0x16,
    FOLDER_SIZE = 0x46,

    FILE_FLAGS = 0x02,
    FILE_FINDER_INFO = 0x04,
    FILE_ID = 0x14,
    FILE_FIRST_UNIT = 0x18, /* unused; each fork has one, before its sizes */
    FILE_SIZES = 0x1A,      /* for each fork, its length and the room that it has */
    FILE_SIZES_STEP = 10,
    FILE_DATES = 0x2C,
    FILE_MORE_FINDER_INFO = 0x38,
    FILE_CLUMP_SIZE = 0x48,
    FILE_EXTENTS = 0x4A,
    FILE_SIZE = 0x66,
    FLAG_LOCKED = 0x01,
    FLAG_HAS_THREAD = 0x02,

    /* From FOLDER_DATES or FILE_DATES. */
    DATE_CREATED = 0,
    DATE_MODIFIED = 4,

    /* A thread leads from an ID to the key of the record that has it. */
    THREAD_PARENT = 0x0A,
    THREAD_NAME = 0x0E,
    THREAD_SIZE = 0x2E,

    EXTENT_COUNT = 2, /* after its first unit */
    EXTENT_STEP = 4,
    EXTENTS_IN_RECORD = 3,
    EXTENT_RECORD_SIZE = EXTENTS_IN_RECORD * EXTENT_STEP,
};

enum record_type { FOLDER_RECORD = 1, FILE_RECORD, FOLDER_THREAD, FILE_THREAD };
enum tree_number { EXTENTS_TREE, CATALOG_TREE, TREES };

/* volume->state */
struct hfs {
    uint8_t mdb[BLOCK_SIZE];
    uint32_t units, unit_size;
    uint64_t first_unit_offset;
    uint64_t spare_offset; /* 0 if there is no place for one */
    bool is_from_spare;    /* the header is gone, and `mdb` was read from its spare */
    bool is_overruled;     /* the header is there, but the layout is its spare's */
    bool spare_is_due;     /* the next flush writes it too */
    struct btree trees[TREES];
    bool catalog_is_proven; /* the load found it sound, and no write or check has come since */

    uint32_t free_units;
    uint32_t longest_free_run;      /* none is longer */
    uint16_t changed_bitmap_blocks; /* a bit for each */
    bool lacks_bitmap;              /* it cannot be read, so every unit counts as used */
    uint8_t bitmap[BITMAP_SIZE];
};

static inline struct hfs *hfs_of(const struct volume *volume)
{
    return volume->state;
}

static inline struct span hfs_mdb(const struct volume *volume)
{
    return SPAN(hfs_of(volume)->mdb);
}

static inline struct btree *hfs_catalog(const struct volume *volume)
{
    return &hfs_of(volume)->trees[CATALOG_TREE];
}

static inline uint64_t hfs_unit_offset(const struct hfs *hfs, uint32_t unit)
{
    return hfs->first_unit_offset + (uint64_t)unit * hfs->unit_size;
}

/* Whether it is the root's, or that of one of the volume's own files, or below those. */
static inline bool is_reserved_id(uint32_t id)
{
    return id <= BAD_BLOCKS_ID;
}

/* Where the MDB has the bytes that a tree grows by, its size, and its first extents. */
static inline size_t clump_field(enum tree_number tree)
{
    return MDB_TREE_CLUMPS + (size_t)tree * sizeof(uint32_t);
}

static inline size_t tree_size_field(enum tree_number tree)
{
    return MDB_TREES + (size_t)tree * MDB_TREE_SIZE;
}

static inline size_t tree_extents_field(enum tree_number tree)
{
    return tree_size_field(tree) + sizeof(uint32_t);
}

/* ---- mdb.c ---- */

/* Whether the device has an MDB or a spare that makes sense. One that wraps HFS Plus does not. */
bool hfs_probe(struct device *device);

/* Where the last unit ends, or 0 if it is no HFS volume. */
uint64_t hfs_stated_size(struct device *device);

/* Where a volume that fills the device has its spare. */
uint64_t hfs_usual_spare_offset(const struct device *device);

/* Fills in the state from the MDB, or else from its spare. */
bool hfs_load_mdb(struct volume *volume);

/* Takes the geometry from hfs->mdb. Returns whether it makes sense. */
bool hfs_read_geometry(struct hfs *hfs);

/* Writes what has changed of the trees' headers, the bitmap and the MDB, and marks the volume as
 * unmounted. */
bool hfs_flush(struct volume *volume);

/* ---- spare.c ---- */

/* Whether two headers agree on where the bitmap, the units and the trees are. */
bool hfs_layouts_match(struct span a, struct span b);

/* Puts the spare's layout, or one field of it, in hfs->mdb, and sets `is_overruled`, if that fits
 * the disk better than the header's own. Reads one block where the two agree. */
void hfs_consult_spare(struct volume *volume);

/* For a volume that was loaded from its spare, which may be out of date. Takes from what is left of
 * the header the blessed folder, and the layout if that fits the disk better. */
void hfs_salvage_header(struct volume *volume);

/* ---- order.c ---- */

/* Compares Mac OS Roman names in the catalog's order, with a result like strcmp()'s. */
int hfs_compare_names(struct span a, struct span b);

/* Gives the same result for Unicode characters that the catalog takes to be equal. */
int32_t hfs_fold(int32_t character);

/* ---- allocation.c ---- */

struct extent {
    uint32_t start, count;
};

/* Reads it and counts the free units. If it cannot be read, sets `lacks_bitmap`. */
void hfs_load_bitmap(struct volume *volume);

/* Writes those of its blocks that have changed. */
bool hfs_flush_bitmap(struct volume *volume);
struct space hfs_space(const struct volume *volume);

/* Marks units in memory, and keeps the count. Those outside the volume are passed over. */
void hfs_mark(struct hfs *hfs, struct extent extent, bool is_used);

/* Takes up to `wanted` units in one piece: those at `near`, if that is not 0 and any are free
 * there. Fails with ENOSPC if it can take none. */
bool hfs_allocate(struct volume *volume, uint32_t near, uint32_t wanted, struct extent *got);

/* ---- extents.c ---- */

/* A fork of a file, or a tree's file. Its changes go to `first` and `room`, which are within a
 * record that the caller must then store. */
struct hfs_fork {
    struct volume *volume;
    uint32_t id;
    enum fork which;
    struct span first; /* three extents */
    struct span room;  /* four bytes: what all of its extents hold */
};

extern const struct btree_kind hfs_extents_kind;

struct hfs_fork hfs_fork_of_file(struct volume *volume, struct span record, enum fork which);
struct hfs_fork hfs_fork_of_tree(struct volume *volume, enum tree_number tree);

static inline struct extent extent_at(struct span extents, size_t index)
{
    size_t at = EXTENT_STEP * index;
    return (struct extent){get_be16(extents, at), get_be16(extents, at + EXTENT_COUNT)};
}

/* Builds in `room` the key of the extents that follow a fork's first `position` units. */
struct span hfs_extents_key(uint32_t id, enum fork which, uint32_t position,
                            uint8_t room[EXTENTS_KEY_SIZE]);

/* These fail with EIO for bytes that its extents do not hold, or that lie outside the volume. */
bool hfs_fork_read(const struct hfs_fork *fork, uint64_t offset, struct span into);
bool hfs_fork_write(const struct hfs_fork *fork, uint64_t offset, struct span bytes);

/* Writes zeros only where there are none, so that a sparse image stays so. */
bool hfs_fork_clear(const struct hfs_fork *fork, uint64_t start, uint64_t end);

/* These give it at least, and at most, room for `size` bytes. */
bool hfs_fork_extend(const struct hfs_fork *fork, uint64_t size);
bool hfs_fork_trim(const struct hfs_fork *fork, uint64_t size);

/* Adds an extent that is marked as used already. */
bool hfs_fork_append(const struct hfs_fork *fork, struct extent extent);

/* Allocates one extent of at most `units`, and adds it. */
bool hfs_fork_add_piece(const struct hfs_fork *fork, uint32_t units);

/* ---- trees.c ---- */

/* Opens both where the MDB has them. Damage shows only when they are used or surveyed. */
void hfs_open_trees(struct volume *volume);

/* The `transfer` and `grow` of both kinds of tree. */
bool hfs_transfer_node(struct btree *tree, uint32_t number, struct span node, bool writing);
bool hfs_grow_tree(struct btree *tree);

/* ---- record.c ---- */

extern const struct btree_kind hfs_catalog_kind;

struct catalog_key {
    uint8_t bytes[LONGEST_KEY];
};

/* Builds a key in `room`. A thread's key is its own ID, with no name. */
struct span hfs_key(uint32_t parent, struct span name, struct catalog_key *room);

static inline struct span key_name(struct span key)
{
    return get_counted(key, KEY_NAME, NAME_LIMIT);
}

static inline bool is_thread(struct span record)
{
    return get_u8(record, 0) >= FOLDER_THREAD;
}

static inline struct span thread_name(struct span thread)
{
    return get_counted(thread, THREAD_NAME, NAME_LIMIT);
}

/* Where the record of a file or a folder has its ID. */
static inline size_t id_field(struct span record)
{
    return get_u8(record, 0) == FOLDER_RECORD ? FOLDER_ID : FILE_ID;
}

/* The ID of the file or folder that a record is of, or that a thread leads to. */
static inline uint32_t record_id(struct span key, struct span record)
{
    return is_thread(record) ? get_be32(key, KEY_ID) : get_be32(record, id_field(record));
}

/* The ID of the folder that holds it. */
static inline uint32_t record_parent(struct span key, struct span record)
{
    return is_thread(record) ? get_be32(record, THREAD_PARENT) : get_be32(key, KEY_ID);
}

/* Where a file's record has the length of a fork, and the bytes that its extents hold. */
static inline size_t size_field(enum fork which)
{
    return FILE_SIZES + (size_t)which * FILE_SIZES_STEP;
}

static inline size_t room_field(enum fork which)
{
    return size_field(which) + sizeof(uint32_t);
}

/* What a node needs to find the record again. A thread gives the place of a lost folder. */
struct place hfs_place_of(const struct btree_cursor *record);

/* The dates, the Finder's information and the lock in the record of a file or a folder. */
struct metadata hfs_metadata_of(struct span record);

/* What a folder is called when nothing is left of it but its ID. */
struct disk_name hfs_name_for_lost(uint32_t id);

/* A folder whose record is lost is known by its thread, or by nothing but the files in it. */
bool hfs_is_lost(const struct node *node);

/* Finds a node's own record, or a lost folder's thread, without the index if it has not moved.
 * Fails with EIO. */
bool hfs_find_record(struct node *node, struct btree_cursor *record);

/* The same, for a walk over many nodes: it reads nothing if the record is in the leaf that `record`
 * holds. That must be zeroed, or hold a leaf as the catalog has it now. */
bool hfs_find_next_record(struct node *node, struct btree_cursor *record);

/* Fills in what a node's own record says of it. */
void hfs_describe_record(struct node *node, const struct btree_cursor *record);

/* Operations of `struct filesystem`, which has their contracts. */
struct node *hfs_find_stored(const struct node *folder, struct span name);
bool hfs_describe(struct node *node, struct disk_name *name);
bool hfs_update(struct node *node, const struct metadata *given);

/* ---- take_all.c ---- */

/* An operation of `struct filesystem`. Fails with EIO if the source's catalog is damaged. */
bool hfs_take_all(struct volume *volume, struct volume *source);

/* ---- catalog.c ---- */

/* Takes the MDB's next ID. Fails with ENOSPC when they are used up. */
bool hfs_new_id(struct volume *volume, uint32_t *id);

/* Adds `change` to an MDB's counts of files or folders, for a node that is in `folder`. */
void hfs_count_in_mdb(struct span mdb, const struct node *folder, const struct node *node,
                      int change);

/* Adds the record of an empty folder, and its thread. */
bool hfs_add_folder(struct volume *volume, uint32_t id, struct span key, wall_time now);

/* Makes the thread of a record, or corrects it. */
bool hfs_set_thread(struct volume *volume, struct span key, struct span record);

/* Gives a node's record another key, and corrects its thread and its place, but no count. */
bool hfs_rekey(struct node *node, uint32_t parent, struct span name);

/* Operations of `struct filesystem`. */
bool hfs_create(struct node *node, struct node *folder, struct span name);
bool hfs_move(struct node *node, struct node *folder, struct span name,
              const struct place *vacated);
bool hfs_remove(struct node *node);
bool hfs_set_name(struct volume *volume, struct span name);

/* ---- load.c, file.c, format.c, remains.c and check.c: the rest of `struct filesystem` ---- */

bool hfs_load(struct volume *volume);

bool hfs_read(struct node *node, enum fork which, uint32_t offset, struct span into);
bool hfs_write(struct node *node, enum fork which, uint32_t offset, struct span bytes);
bool hfs_resize(struct node *node, enum fork which, uint32_t size);

bool hfs_format(struct device *disk, struct span name, wall_time now);
bool hfs_make_bootable(struct volume *volume, struct volume *source);
bool hfs_bless(struct node *folder);

bool hfs_find_remains(struct volume *volume, struct remains *remains);
void hfs_check(struct volume *volume, struct scan *scan);
