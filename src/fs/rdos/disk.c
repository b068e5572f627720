/* The sectors and the catalog of a disk, in a given layout. */
#include "fs/rdos/rdos.h"

enum {
    SYSTEM_TRACKS = 2,
    OLD_CATALOG_SECTORS = 11, /* the rest of that track is code */
    NEVER_USED = 0x00,
    DELETED = 0x80,
    UNREADABLE = 0xFF, /* our own filling, which makes lost slots */
};

uint64_t rdos_sector_offset(const struct rdos *rdos, unsigned sector)
{
    const struct rdos_layout *layout = rdos->layout;
    uint64_t track = sector / layout->used_sectors;
    unsigned place = layout->places[sector % layout->used_sectors];

    return (track * layout->track_sectors + place) * SECTOR_SIZE;
}

bool rdos_read_run(const struct rdos *rdos, unsigned start, uint32_t offset, struct span into)
{
    while (into.size) {
        unsigned sector = start + offset / SECTOR_SIZE;
        if (sector >= rdos_total_sectors(rdos))
            return fail(rdos->device->error, EIO, "it runs past the end of the disk");

        uint32_t within = offset % SECTOR_SIZE;
        struct span piece = span_slice(into, 0, SECTOR_SIZE - within);
        if (!device_read(rdos->device, rdos_sector_offset(rdos, sector) + within, piece))
            return false;

        offset += (uint32_t)piece.size;
        into = span_from(into, piece.size);
    }
    return true;
}

struct rdos_file rdos_file_in(const struct rdos *rdos, unsigned slot)
{
    struct span entry = rdos_entry(rdos, slot);

    return (struct rdos_file){.type = (char)(get_u8(entry, ENTRY_TYPE) % HIGH_BIT),
                              .start = get_le16(entry, ENTRY_START),
                              .sectors = get_u8(entry, ENTRY_SECTORS),
                              .address = get_le16(entry, ENTRY_ADDRESS),
                              .length = get_le16(entry, ENTRY_LENGTH)};
}

enum rdos_slot_kind rdos_slot_kind(const struct rdos *rdos, unsigned slot)
{
    struct span entry = rdos_entry(rdos, slot);
    if (get_u8(entry, 0) == DELETED)
        return SLOT_DELETED;

    switch (get_u8(entry, ENTRY_TYPE) ^ HIGH_BIT) {
    case 'A':
    case 'B':
    case 'S':
    case 'T':
        return SLOT_FILE;
    case ' ':
        return SLOT_DELETED;
    default:
        return SLOT_LOST;
    }
}

/* The name of this entry varies, but what it covers does not. */
static bool starts_with_system(const struct rdos *rdos)
{
    for (size_t i = 0; i < NAME_SIZE; i++)
        if (rdos->catalog[i] < (' ' | HIGH_BIT))
            return false;
    if (rdos_slot_kind(rdos, 0) != SLOT_FILE)
        return false;

    struct rdos_file system = rdos_file_in(rdos, 0);
    return system.start == 0 && system.sectors == SYSTEM_TRACKS * rdos->layout->used_sectors;
}

static void read_catalog_sector(struct rdos *rdos, unsigned index)
{
    struct span sector = span_slice(SPAN(rdos->catalog), (size_t)index * SECTOR_SIZE, SECTOR_SIZE);

    if (!rdos_read_run(rdos, rdos->layout->used_sectors + index, 0, sector))
        memset(sector.data, UNREADABLE, sector.size);
}

bool rdos_read_catalog(struct device *device, const struct rdos_layout *layout, struct rdos *rdos)
{
    *rdos = (struct rdos){.device = device, .layout = layout};
    read_catalog_sector(rdos, 0);
    if (!starts_with_system(rdos))
        return false;

    bool is_old = layout->used_sectors == OLD_TRACK_SECTORS;
    unsigned sectors = is_old ? OLD_CATALOG_SECTORS : TRACK_SECTORS;
    for (unsigned i = 1; i < sectors; i++)
        read_catalog_sector(rdos, i);

    unsigned room = sectors * SECTOR_SIZE / ENTRY_SIZE;
    while (rdos->slots < room && get_u8(rdos_entry(rdos, rdos->slots), 0) != NEVER_USED)
        rdos->slots++;
    return true;
}
