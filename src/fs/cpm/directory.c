/* Where a disk keeps its clusters, and what the slots of its directory say. */
#include "fs/cpm/cpm.h"

enum {
    TRACK_SECTORS = 16,
    TRACK_SIZE = TRACK_SECTORS * SECTOR_SIZE,
    LARGEST_5_25 = 40 * TRACK_SIZE, /* a capture may have more tracks than CP/M uses */

    RESERVING_USER = 31,
    LABEL_MARK = 0x20,
    DATES_MARK = 0x21,
    UNUSED_MARK = 0xE5,

    LOW_EXTENTS = 32,
    HIGH_EXTENTS = 64,
};

static const struct cpm_shape SHAPE_5_25 = {.size = 140 << 10,
                                            .directory_start = 3 * TRACK_SIZE,
                                            .cluster_size = 1024,
                                            .clusters = 140,
                                            .slots = 64,
                                            .is_skewed = true};

static const struct cpm_shape SHAPE_3_5 = {.size = 800 << 10,
                                           .directory_start = 32 * BLOCK_SIZE,
                                           .cluster_size = 2048,
                                           .clusters = 392,
                                           .slots = MOST_SLOTS};

static const struct cpm_shape *shape_for(uint64_t size)
{
    if (size >= SHAPE_5_25.size && size <= LARGEST_5_25)
        return &SHAPE_5_25;
    return size == SHAPE_3_5.size ? &SHAPE_3_5 : NULL;
}

uint64_t cpm_device_offset(const struct cpm *cpm, uint64_t offset)
{
    uint64_t at = (cpm->shape->directory_start + offset) % cpm->shape->size;
    if (!cpm->shape->is_skewed)
        return at;

    /* CP/M takes every third sector of a track. Blocks take the even ones, then the odd. */
    uint64_t physical = at / SECTOR_SIZE * 3 % TRACK_SECTORS;
    uint64_t half_block = physical / 2 + physical % 2 * (TRACK_SECTORS / 2);
    return at - at % TRACK_SIZE + half_block * SECTOR_SIZE + at % SECTOR_SIZE;
}

bool cpm_read_directory(struct device *device, struct cpm *cpm)
{
    cpm->shape = shape_for(device->size);
    if (!cpm->shape)
        return false;

    for (size_t at = 0; at < (size_t)cpm->shape->slots * ENTRY_SIZE; at += SECTOR_SIZE) {
        struct span sector = span_slice(SPAN(cpm->directory), at, SECTOR_SIZE);
        if (!device_read(device, cpm_device_offset(cpm, at), sector))
            span_clear(sector);
    }
    return true;
}

static uint8_t name_character(struct span entry, size_t index)
{
    return get_u8(entry, ENTRY_NAME + index) % FLAG_BIT;
}

static bool has_name(struct span entry)
{
    for (size_t i = 0; i < NAME_SIZE + ENDING_SIZE; i++)
        if (name_character(entry, i) < ' ')
            return false;
    return true;
}

static bool looks_like_extent(struct span entry)
{
    if (get_u8(entry, ENTRY_EXTENT_LOW) >= LOW_EXTENTS)
        return false;
    if (get_u8(entry, ENTRY_RECORDS) > EXTENT_SIZE / RECORD_SIZE)
        return false;
    return has_name(entry);
}

enum cpm_slot_kind cpm_slot_kind(const struct cpm *cpm, unsigned slot)
{
    struct span entry = cpm_entry(cpm, slot);
    unsigned user = get_u8(entry, ENTRY_USER);

    if (user == UNUSED_MARK)
        return looks_like_extent(entry) ? SLOT_DELETED : SLOT_OTHER;

    bool is_label = user == LABEL_MARK && has_name(entry) && get_u8(entry, ENTRY_RECORDS) == 0;
    bool holds_dates = user == DATES_MARK && slot % 4 == 3;
    if (is_label || holds_dates)
        return SLOT_OTHER;

    if (user >= USERS || !looks_like_extent(entry))
        return SLOT_LOST;
    return user == RESERVING_USER ? SLOT_RESERVATION : SLOT_EXTENT;
}

unsigned cpm_extent_number(const struct cpm *cpm, unsigned slot)
{
    struct span entry = cpm_entry(cpm, slot);
    unsigned high = get_u8(entry, ENTRY_EXTENT_HIGH) % HIGH_EXTENTS;

    return high * LOW_EXTENTS + get_u8(entry, ENTRY_EXTENT_LOW);
}

unsigned cpm_cluster(const struct cpm *cpm, unsigned slot, unsigned index)
{
    struct span list = span_from(cpm_entry(cpm, slot), ENTRY_CLUSTERS);

    bool has_wide_numbers = cpm->shape->clusters > UINT8_MAX;
    return has_wide_numbers ? get_le16(list, 2 * (size_t)index) : get_u8(list, index);
}

bool cpm_is_data_cluster(const struct cpm *cpm, unsigned cluster)
{
    return cluster >= cpm_directory_clusters(cpm) && cluster < cpm->shape->clusters;
}

bool cpm_is_of_file(const struct cpm *cpm, unsigned slot, unsigned file)
{
    struct span ours = cpm_entry(cpm, file);
    struct span theirs = cpm_entry(cpm, slot);
    if (get_u8(ours, ENTRY_USER) != get_u8(theirs, ENTRY_USER))
        return false;

    for (size_t i = 0; i < NAME_SIZE + ENDING_SIZE; i++)
        if (name_character(ours, i) != name_character(theirs, i))
            return false;
    return cpm_slot_kind(cpm, slot) == SLOT_EXTENT;
}

bool cpm_find_extent(const struct cpm *cpm, unsigned file, unsigned number, unsigned *slot)
{
    for (*slot = 0; *slot < cpm->shape->slots; ++*slot)
        if (cpm_is_of_file(cpm, *slot, file) && cpm_extent_number(cpm, *slot) == number)
            return true;
    return false;
}
