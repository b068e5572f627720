/* RDOS, the system of Strategic Simulations' games. It is only read.
 *
 * Sectors are numbered through the disk, and a file is one run of them. The catalog is on track 1,
 * and its first entry covers the system's two tracks. A file's location is its slot there. */
#pragma once

#include "volume/volume.h"

enum {
    NAME_SIZE = 24,
    ENTRY_TYPE = 24,
    ENTRY_SECTORS = 25,
    ENTRY_ADDRESS = 26,
    ENTRY_LENGTH = 28,
    ENTRY_START = 30,
    ENTRY_SIZE = 32,

    HIGH_BIT = 0x80,
    TRACKS = 35,
    TRACK_SECTORS = 16,
    OLD_TRACK_SECTORS = 13,
    MOST_SLOTS = TRACK_SECTORS * SECTOR_SIZE / ENTRY_SIZE,
};

/* How RDOS's sectors lie on a disk. */
struct rdos_layout {
    unsigned used_sectors;         /* of each track */
    unsigned track_sectors;        /* that each track has */
    uint8_t places[TRACK_SECTORS]; /* of each used sector, among its track's on the device */
};

/* A volume's state. */
struct rdos {
    struct device *device;
    const struct rdos_layout *layout;
    unsigned slots; /* up to the first that was never used */
    uint8_t catalog[MOST_SLOTS * ENTRY_SIZE];
};

enum rdos_slot_kind {
    SLOT_FILE,
    SLOT_DELETED,
    SLOT_LOST, /* unreadable, or nonsense */
};

/* What an entry says. */
struct rdos_file {
    char type;
    unsigned start, sectors;
    uint16_t address, length;
};

static inline struct rdos *rdos_of(const struct volume *volume)
{
    return volume->state;
}

static inline struct span rdos_entry(const struct rdos *rdos, unsigned slot)
{
    return span_slice(SPAN(rdos->catalog), (size_t)slot * ENTRY_SIZE, ENTRY_SIZE);
}

static inline unsigned rdos_total_sectors(const struct rdos *rdos)
{
    return TRACKS * rdos->layout->used_sectors;
}

/* ---- disk.c ---- */

/* Where on the device a sector is. */
uint64_t rdos_sector_offset(const struct rdos *rdos, unsigned sector);

/* Reads from `offset` bytes after the start of a sector. Fails with EIO past the disk's end. */
bool rdos_read_run(const struct rdos *rdos, unsigned start, uint32_t offset, struct span into);

/* Fills in `rdos`. False if the device has no catalog in that layout. */
bool rdos_read_catalog(struct device *device, const struct rdos_layout *layout, struct rdos *rdos);

enum rdos_slot_kind rdos_slot_kind(const struct rdos *rdos, unsigned slot);
struct rdos_file rdos_file_in(const struct rdos *rdos, unsigned slot);

/* ---- layout.c ---- */

/* Fills in `rdos` in the layout that fits best, and gives how well: more is better, and 0 means
 * that none does. */
unsigned rdos_find_layout(struct device *device, struct rdos *rdos);

/* ---- check.c, which does what `struct filesystem` says of its entries ---- */

struct space rdos_space(const struct volume *volume);
void rdos_check(struct volume *volume, struct scan *scan);
