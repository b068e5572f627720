/* DOS 3.2 and 3.3. docs/formats/dos.md says how we read and write it. */
#pragma once

#include "volume/change.h"
#include "volume/scan/scan.h"

enum {
    USUAL_CATALOG_TRACK = 17,
    DOS_TRACKS = 3, /* where a disk that boots keeps DOS itself */
    USUAL_TRACKS = 35,
    MOST_TRACKS = 50,
    DOS_32_SECTORS = 13, /* in a track */
    DOS_33_SECTORS = 16,
    WIDE_SECTORS = 32, /* on a volume of 400K */
    MOST_SECTORS = MOST_TRACKS * WIDE_SECTORS,
    MOST_CATALOG_SECTORS = 256,
    NAME_LIMIT = 30,
    HIGH_BIT = 0x80, /* of each character that is shown normally */

    LINK = 0x01, /* in the table of contents, a catalog sector and a list */

    CONTENTS_RELEASE = 0x03,
    CONTENTS_VOLUME = 0x06,
    CONTENTS_PAIRS = 0x27,
    CONTENTS_LAST_TRACK = 0x30,
    CONTENTS_DIRECTION = 0x31,
    CONTENTS_TRACKS = 0x34,
    CONTENTS_SECTORS = 0x35,
    CONTENTS_SECTOR_SIZE = 0x36,
    CONTENTS_BITMAP = 0x38,

    FIRST_ENTRY = 0x0B,
    ENTRIES = 7,
    ENTRY_LIST = 0x00,
    ENTRY_TYPE = 0x02,
    ENTRY_NAME = 0x03,
    ENTRY_OLD_TRACK = 0x20, /* once it is deleted */
    ENTRY_SECTORS = 0x21,
    ENTRY_SIZE = 35,
    NEVER_USED = 0x00, /* in place of the list's track */
    DELETED = 0xFF,

    LIST_POSITION = 0x05,
    LIST_PAIRS = 0x0C,
    PAIRS = 122,
    MOST_PAIRS = 65535,

    TYPE_T = 0x00,
    TYPE_I = 0x01,
    TYPE_A = 0x02,
    TYPE_B = 0x04,
    TYPE_S = 0x08,
    TYPE_LOCKED = 0x80,
    LONGEST_WITH_HEADER = 65535,
};

/* A track in the high byte and a sector in the low one. Track 0 means "none". */
typedef uint16_t address;
#define ADDRESS(track, sector) ((address)((track) << 8 | (sector)))
#define TRACK_OF(at) ((unsigned)(at) >> 8)
#define SECTOR_OF(at) ((unsigned)(at)&0xFF)

struct geometry {
    struct device *device;
    unsigned per_track;
    unsigned catalog_track; /* whose first sector is the table of contents */
    unsigned tracks;        /* that the table of contents accounts for */
    unsigned named_tracks;  /* that an address may name; DOS reads those past the table too */
    bool is_shuffled;       /* the device has blocks, whose halves are not in the sectors' order */
};

/* Where the table of contents is. */
static inline address dos_contents_at(const struct geometry *geometry)
{
    return ADDRESS(geometry->catalog_track, 0);
}

/* Where a catalog starts unless it has been tampered with: at the end of that same track. */
static inline address dos_usual_catalog(const struct geometry *geometry)
{
    return ADDRESS(geometry->catalog_track, geometry->per_track - 1);
}

/* volume->state */
struct dos {
    struct geometry geometry;
    uint8_t contents[SECTOR_SIZE];
    bool contents_changed;
    address catalog[MOST_CATALOG_SECTORS];
    unsigned catalog_sectors;
    address bad_link;      /* where the catalog goes on to, but cannot be followed */
    bool hides_files;      /* no unused entry comes before that */
    address wiped_catalog; /* a sector of the catalog that has lost its entries, or 0 */
    uint8_t wiped_lists[MOST_SECTORS / 8];
    /* Real disks share sectors, and one is free when its last user goes. */
    uint8_t users[MOST_SECTORS];
};

static inline struct dos *dos_of(const struct volume *volume)
{
    return volume->state;
}

/* ---- geometry.c ---- */

bool dos_probe(struct device *device);
bool dos_glance(struct device *device);

/* Works out the volume's shape. Returns false if the device holds no DOS volume in this order. */
bool dos_find_geometry(struct device *device, struct geometry *geometry);

/* Whether a link or a list may name the sector: it is on the disk, and not on track 0. */
bool dos_exists(const struct geometry *geometry, address at);

/* A sector's number, counted from the start of the disk. */
size_t dos_index(const struct geometry *geometry, address at);

/* The sector that has that number. */
address dos_address(const struct geometry *geometry, size_t index);

/* Where a sector starts on the device. */
uint64_t dos_offset(const struct geometry *geometry, address at);

/* Whether the image has the bytes of a sector that exists. */
bool dos_is_in_image(const struct geometry *geometry, address at);

/* These take part of one sector, from `offset`. A read of any address is safe, and fails with EIO
 * if there is no such sector. A write must be to one that is on the disk. */
bool dos_read_sector(const struct geometry *geometry, address at, size_t offset, struct span into);
bool dos_write_sector(const struct geometry *geometry, address at, size_t offset,
                      struct span bytes);

/* Whether a sector is more like a track/sector list than like anything else. */
bool dos_looks_like_list(const struct geometry *geometry, struct span sector);

/* ---- allocation.c ---- */

/* A sector past the bitmap's tracks is never free, and cannot be marked. */
bool dos_is_marked_free(const struct dos *dos, address at);
void dos_mark(struct dos *dos, address at, bool is_free);
struct space dos_space(const struct volume *volume);

/* Count a sector's users. Both pass over an address that does not exist. */
void dos_use(struct dos *dos, address at);
void dos_release(struct dos *dos, address at);

/* Takes a free sector that nothing uses, and counts one user of it. Fails with ENOSPC. */
bool dos_allocate(struct volume *volume, address *at);

/* ---- chain.c ---- */

/* A file's entry, and where its sectors are. */
struct chain {
    struct volume *volume;
    uint32_t location;
    uint8_t entry[ENTRY_SIZE];
    struct buffer lists, sectors; /* of addresses. With no list, the entry is a decoration. */
    uint8_t header[4];
    bool lacks_header; /* its first sector cannot be read */
    address bad_link;  /* where its lists go on to, if it needs more and they cannot be followed */
    address doubtful_list; /* its last list if that is blank, or its first if that is junk */
    size_t certain;        /* sectors past these may be junk in the list, which DOS never reaches */
    bool changed;
};

#define LOCAL_CHAIN(name) __attribute__((cleanup(chain_free))) struct chain name = {0}

/* Reads the entry at `location`, and as much of its lists as can be followed. Damage is noted in
 * the chain, and is not a failure. Free the chain either way. */
bool chain_load(struct chain *chain, struct volume *volume, uint32_t location);
void chain_free(struct chain *chain);

/* As chain_load(), for an entry that the catalog does not list. The chain must not be saved. */
bool chain_load_unlisted(struct chain *chain, struct volume *volume, struct span entry);

static inline size_t chain_length(const struct chain *chain)
{
    return BUFFER_COUNT(&chain->sectors, address);
}

static inline address *chain_sectors(const struct chain *chain)
{
    return BUFFER_ITEMS(&chain->sectors, address);
}

static inline size_t chain_list_count(const struct chain *chain)
{
    return BUFFER_COUNT(&chain->lists, address);
}

static inline address *chain_lists(const struct chain *chain)
{
    return BUFFER_ITEMS(&chain->lists, address);
}

static inline unsigned chain_type(const struct chain *chain)
{
    return chain->entry[ENTRY_TYPE] & (TYPE_LOCKED - 1);
}

/* The bytes before a file's content: its length, and first a load address if there are four. */
static inline size_t header_size_of(unsigned type)
{
    if (type == TYPE_B)
        return 4;
    return type == TYPE_A || type == TYPE_I ? 2 : 0;
}

/* The length that its header gives, or 0. */
uint32_t chain_stated_length(const struct chain *chain);

/* Its lists and the sectors that are not holes, as the catalog should count them. */
size_t chain_count(const struct chain *chain);

/* Visits each of its lists and sectors. A hole is visited as address 0. */
void chain_each(const struct chain *chain, void (*visit)(struct dos *dos, address at));

/* Gives it a copy of each sector that it shares, and zeros for each that cannot be read. */
bool chain_make_own(struct chain *chain);

/* Cuts it, or adds holes. */
bool chain_resize(struct chain *chain, size_t sectors);

/* These take offsets in the sectors as they are stored. A write fills a hole unless it is of
 * zeros and `may_skip`. */
bool chain_read(const struct chain *chain, uint64_t offset, struct span into);
bool chain_write(struct chain *chain, uint64_t offset, struct span bytes, bool may_skip);

/* Writes the entry, and the lists if they have changed. */
bool chain_save(struct chain *chain);

/* ---- loss.c ---- */

/* If `sector`, which is at `at`, is blank, and the usual chain of the catalog goes on from the
 * sector below it: that sector. Otherwise 0. */
address dos_catalog_after_blank(const struct geometry *geometry, address at, struct span sector);

/* Whether the sector that was just added to the catalog once held entries. The files before it
 * must have been counted as users of their sectors. */
bool dos_catalog_was_wiped(const struct dos *dos, address at, struct span sector);

/* If the table of contents leads past the usual first sector of the catalog, and the files in that
 * sector are still whole and marked as used: that sector. Otherwise 0. All files must have been
 * counted. */
address dos_skipped_catalog(const struct volume *volume);

/* Whether a file's doubtful list once named sectors. All files must have been counted. */
bool dos_list_was_wiped(const struct chain *chain);

static inline bool dos_is_wiped_list(const struct dos *dos, address at)
{
    return dos_exists(&dos->geometry, at) &&
           get_bit(SPAN(dos->wiped_lists), dos_index(&dos->geometry, at));
}

/* ---- directory.c ---- */

/* Whether a new name may have `byte` at `index`. */
bool dos_allows(uint8_t byte, size_t index);

/* `location` is the number of an entry in the sectors of the catalog that were loaded. */
bool dos_read_entry(const struct volume *volume, uint32_t location, uint8_t entry[ENTRY_SIZE]);
bool dos_write_entry(const struct volume *volume, uint32_t location,
                     const uint8_t entry[ENTRY_SIZE]);

/* A stored name, as it is shown. */
struct disk_name dos_shown_name(struct span stored);

/* Entries of `struct filesystem`, which has their contracts. */
bool dos_load(struct volume *volume);
bool dos_create(struct node *node, struct node *folder, struct span name);
bool dos_move(struct node *node, struct node *folder, struct span name,
              const struct place *vacated);
bool dos_remove(struct node *node);

/* ---- file.c ---- */

/* What a chain shows as a file. */
struct content {
    struct metadata metadata;
    uint32_t start; /* in its sectors as they are stored */
    uint32_t size;
};

struct content dos_content_of(const struct chain *chain);

/* Entries of `struct filesystem`. */
bool dos_describe(struct node *node, struct disk_name *name);
bool dos_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
bool dos_seek(struct node *node, enum fork fork, bool hole, uint32_t *offset);
bool dos_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
bool dos_resize(struct node *node, enum fork fork, uint32_t size);
bool dos_update(struct node *node, const struct metadata *change);

/* ---- remains.c, wreck.c ---- */

/* Whether a sector is a file's list number `index`, with nothing in it that DOS would not write. */
bool dos_is_exact_list(const struct geometry *geometry, address at, size_t index);

/* Entries of `struct filesystem`. */
bool dos_find_remains(struct volume *volume, struct remains *remains);
unsigned dos_weigh_wreck(struct device *device);
bool dos_load_wreck(struct volume *volume);

/* ---- greeting.c ---- */

/* Takes a greeting's type and its sectors as stored. Unless it is certain to run on a disk that
 * holds nothing else, fills the sector `stand_in` with a file of that type that only leads to the
 * prompt, and returns true. A type that DOS cannot run is never replaced. */
bool dos_replace_greeting(unsigned type, struct span sectors, struct span stand_in);

/* ---- format.c, boot.c, check.c ---- */

/* `name` holds only digits. Fails with EINVAL unless they are a number from 1 to 254. */
bool dos_parse_volume_number(struct span name, uint8_t *number, struct error *error);

/* Entries of `struct filesystem`. */
bool dos_format(struct device *disk, struct span name, wall_time now);
bool dos_make_bootable(struct volume *volume, struct volume *source);
void dos_check(struct volume *volume, struct scan *scan);
