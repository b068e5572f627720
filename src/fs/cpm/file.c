/* A file's name, size and bytes, gathered from its extents. */
#include "fs/cpm/cpm.h"

/* Without its flags, and without the spaces that pad it. */
static void append_part(struct disk_name *name, struct span part)
{
    uint8_t end = name->length;

    for (size_t i = 0; i < part.size; i++) {
        uint8_t character = part.data[i] % FLAG_BIT;
        name->bytes[name->length++] = character;
        if (character != ' ')
            end = name->length;
    }
    name->length = end;
}

static struct disk_name shown_name(struct span entry)
{
    struct disk_name name = {0};
    append_part(&name, span_slice(entry, ENTRY_NAME, NAME_SIZE));

    uint8_t dot = name.length++;
    name.bytes[dot] = '.';
    append_part(&name, span_slice(entry, ENTRY_ENDING, ENDING_SIZE));

    bool lacks_ending = name.length == dot + 1;
    if (lacks_ending)
        name.length = dot;
    return name;
}

/* CP/M 2.2 counts only records. Later tools also note how much of the last one is used. */
static uint32_t size_of(const struct volume *volume, unsigned last)
{
    const struct cpm *cpm = cpm_of(volume);
    unsigned records = get_u8(cpm_entry(cpm, last), ENTRY_RECORDS);
    unsigned last_bytes = get_u8(cpm_entry(cpm, last), ENTRY_LAST_BYTES);
    uint32_t size = cpm_extent_number(cpm, last) * EXTENT_SIZE + records * RECORD_SIZE;

    bool ends_within_record = records && last_bytes && last_bytes < RECORD_SIZE;
    if (!ends_within_record || volume->options->sectors)
        return size;
    return size - RECORD_SIZE + last_bytes;
}

static uint32_t count_clusters(const struct cpm *cpm, unsigned file)
{
    uint32_t count = 0;

    for (unsigned slot = 0; slot < cpm->shape->slots; slot++) {
        if (!cpm_is_of_file(cpm, slot, file))
            continue;
        for (unsigned i = 0; i < cpm_clusters_in_extent(cpm); i++)
            if (cpm_cluster(cpm, slot, i))
                count++;
    }
    return count;
}

bool cpm_describe(struct node *node, struct disk_name *name)
{
    const struct cpm *cpm = cpm_of(node->volume);
    unsigned last = node->entry.place.location;
    struct span stored = cpm_entry(cpm, last);

    node->entry.metadata = (struct metadata){.known = KNOWN_LOCK,
                                             .created = NO_DATE,
                                             .modified = NO_DATE,
                                             .locked = get_u8(stored, ENTRY_ENDING) & FLAG_BIT};
    node->entry.size[DATA_FORK] = size_of(node->volume, last);
    node->entry.blocks = count_clusters(cpm, last) * (cpm->shape->cluster_size / BLOCK_SIZE);

    *name = shown_name(stored);
    return true;
}

/* The range lies within one sector. */
static bool read_piece(const struct node *node, uint32_t offset, struct span into)
{
    struct volume *volume = node->volume;
    const struct cpm *cpm = cpm_of(volume);
    uint32_t cluster_size = cpm->shape->cluster_size;

    unsigned slot;
    unsigned cluster = 0;
    if (cpm_find_extent(cpm, node->entry.place.location, offset / EXTENT_SIZE, &slot))
        cluster = cpm_cluster(cpm, slot, offset % EXTENT_SIZE / cluster_size);
    else if (volume->root->broken)
        return fail(volume->error, EIO, "the directory entry for a part of it is lost");

    if (!cluster) {
        span_clear(into);
        return true;
    }
    if (!cpm_is_data_cluster(cpm, cluster))
        return fail(volume->error, EIO, "it lists allocation block %u, which no file can have",
                    cluster);

    uint64_t start = (uint64_t)cluster * cluster_size + offset % cluster_size;
    return device_read(volume->device, cpm_device_offset(cpm, start), into);
}

bool cpm_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    (void)fork;

    while (into.size) {
        struct span piece = span_slice(into, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        if (!read_piece(node, offset, piece))
            return false;

        offset += (uint32_t)piece.size;
        into = span_from(into, piece.size);
    }
    return true;
}
