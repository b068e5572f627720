#include "transfer/reformat.h"

#include "block/container/new_file.h"
#include "transfer/save.h"

enum { PIECE_SIZE = 64 * 1024 };

struct image *reformat_open(const char *path, enum access access, unsigned partition,
                            struct error *error)
{
    struct image_options options = {.access = access, .list_partitions = true};
    struct image *image = image_open(path, &options, error);
    if (!image && error->code == EINVAL) {
        /* A drive with a false map opens only a partition at a time. */
        options.partition = partition;
        image = image_open(path, &options, error);
    }

    if (image && !image->partitions.scheme) {
        image_close(image);
        error_set(error, EINVAL, "this image has no partitions");
        return NULL;
    }
    return image;
}

static bool can_be_formatted(struct image *image, unsigned number)
{
    const struct partition_map *map = &image->partitions;
    struct device *drive = drive_device_of(image);
    struct error *error = image->error;
    if (number > map->count)
        return fail(error, EINVAL, "there is no partition %u: the last is %zu", number, map->count);

    const struct partition *partition = &map->partitions[number - 1];
    if (partition->flaw)
        return fail(error, EINVAL, "partition %u %s", number, partition->flaw);
    if (partition->is_foreign)
        return fail(error, EINVAL, "the map gives partition %u to another kind of system", number);
    if (!partition->size || partition->start + partition->size > drive->size)
        return fail(error, EINVAL, "partition %u is empty, or runs past the image's end", number);

    const char *obstacle = drive->read_only ? drive->read_only : store_doubt(image->store);
    if (obstacle)
        return fail(error, EROFS, "%s", obstacle);
    return true;
}

/* The map is left as it is, so a file system other than the old one must suit it. */
static bool choose_filesystem(struct blank *blank, const struct partition *partition,
                              struct device *slice, const char *path)
{
    const struct filesystem *old = filesystem_find(slice, NULL);
    const struct filesystem *promised =
        partition->filesystem ? filesystem_named(partition->filesystem) : NULL;

    if (!blank->filesystem)
        blank->filesystem = old ? old : promised;
    if (!blank->filesystem)
        blank->filesystem = blank_usual_filesystem(path, blank->boot_from);
    if (blank->filesystem == old)
        return true;

    if (promised && blank->filesystem != promised)
        return fail(slice->error, EINVAL, "the map says that this partition is for %s, not %s",
                    promised->title, blank->filesystem->title);

    /* Two DOS volumes on one disk are found only by being DOS. */
    const struct filesystem *dos = filesystem_named("dos");
    if (old == dos || blank->filesystem == dos)
        return fail(slice->error, EINVAL, "a partition cannot be changed to or from DOS");
    return true;
}

/* Appends the offset of each piece in which the two differ, as a uint64_t. */
static bool find_differences(struct device *slice, struct reader content, struct buffer *offsets)
{
    uint8_t new_bytes[PIECE_SIZE];
    uint8_t old_bytes[PIECE_SIZE];

    for (uint64_t at = 0; at < slice->size; at += PIECE_SIZE) {
        uint64_t data = MIN(reader_skip_zeros(content, at), device_skip_zeros(slice, at));
        if (data >= slice->size)
            break;
        at = data - data % PIECE_SIZE;

        struct span piece = SPAN(new_bytes);
        if (!reader_read(content, at, &piece))
            return false;
        if (!device_read(slice, at, span_of(old_bytes, piece.size)))
            return false;

        if (!span_has(SPAN(old_bytes), 0, piece))
            buffer_append(offsets, span_of(&at, sizeof at));
    }
    return buffer_check(offsets, slice->error);
}

/* Makes all of `slice` the same as `volume`, with zeros after it. The comparing comes first, since
 * a store passes over its holes only until it is written to. */
static bool overwrite(struct device *slice, struct device *volume)
{
    LOCAL_BUFFER(offsets);
    struct new_file padded = {.device = volume, .size = slice->size};
    struct reader content = new_file_volume(&padded);
    if (!find_differences(slice, content, &offsets))
        return false;

    uint8_t bytes[PIECE_SIZE];
    for (size_t i = 0; i < offsets.size; i += sizeof(uint64_t)) {
        uint64_t at;
        memcpy(&at, offsets.data + i, sizeof at);

        struct span piece = SPAN(bytes);
        if (!reader_read(content, at, &piece) || !device_write(slice, at, piece))
            return false;
    }
    return true;
}

static bool format_slice(struct blank blank, enum encoding encoding,
                         const struct partition *partition, struct device *slice, const char *path)
{
    LOCAL_SPOOL(disk);
    if (!choose_filesystem(&blank, partition, slice, path))
        return false;

    if (blank.size > slice->size)
        return fail(slice->error, EINVAL, "this partition has only %ju blocks",
                    (uintmax_t)(slice->size / BLOCK_SIZE));
    if (!blank.size)
        blank.size = slice->size;

    struct image *built = blank_build_in(&blank, encoding, &disk, slice->error);
    if (!built)
        return false;

    bool is_written = overwrite(slice, built->volumes.first->device);
    bool is_closed = image_close(built);
    return is_written && is_closed;
}

bool reformat_partition_of(const struct blank *blank, enum encoding encoding, struct image *image,
                           unsigned number)
{
    if (!can_be_formatted(image, number))
        return false;

    const struct partition *partition = &image->partitions.partitions[number - 1];
    struct device *slice = slice_open(drive_device_of(image), partition->start, partition->size);
    if (!slice)
        return false;

    bool ok = format_slice(*blank, encoding, partition, slice, buffer_text(&image->path));
    device_pop(slice);
    return ok;
}

bool reformat_partition(const struct blank *blank, enum encoding encoding, const char *path,
                        unsigned partition, struct error *error)
{
    struct image *image = reformat_open(path, ACCESS_WRITE, partition, error);
    if (!image)
        return false;

    bool is_done = image_finish(image, reformat_partition_of(blank, encoding, image, partition));
    bool is_closed = image_close(image);
    return is_done && is_closed;
}
