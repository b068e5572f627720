#include "cli/cli.h"

#include "block/container/container.h"
#include "block/store/image_file.h"
#include "volume/scan.h"

enum { TRACK_SIZE = 4096, LARGEST_VOLUME = 32 << 20 };

/* A block that cannot be read would become zeros in the copy, with nothing to show for it. */
static bool has_all_used_blocks(struct volume *volume)
{
    struct scan scan = {0};
    bool whole = true;
    scan_image(volume->image, &scan);
    for (size_t i = 0; whole && i < scan_count(&scan); i++) {
        const struct finding *finding = scan_finding(&scan, i);
        if (finding->kind == FINDING_BAD_SECTOR || finding->kind == FINDING_CUT_SHORT)
            whole = fail(volume->error, EIO, "%s: %s; `orchardfs get -r` rescues the other files",
                         finding->path, finding->message);
    }
    scan_free(&scan);
    return whole;
}

static bool load_blocks(struct volume *volume, struct buffer *disk)
{
    struct device *device = volume->device;
    /* Whole tracks after the volume may hold another system's half of the disk. */
    bool keeps_rest = device->size % TRACK_SIZE == 0 && device->size <= LARGEST_VOLUME;
    uint64_t size = keeps_rest ? MAX(volume->size, device->size) : volume->size;
    if (size > EXPANSION_LIMIT)
        return fail(volume->error, EFBIG, "the volume claims to be larger than any such disk");
    buffer_resize(disk, (size_t)size);
    for (uint64_t at = 0; at < disk->size; at += BLOCK_SIZE) {
        struct span block = span_slice(buffer_span(disk), at, BLOCK_SIZE);
        if (device_holds(device, at, block.size) && !device_read(device, at, block))
            return false;
    }
    return buffer_check(disk, volume->error);
}

static bool copy(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(disk);
    LOCAL_BUFFER(tags);
    struct volume *volume = image->volumes;
    const char *destination = arguments->operands[1];
    if (volume->root->sealed)
        return fail(image->error, EINVAL,
                    "this drive has partitions; choose one with --partition N");
    if (!has_all_used_blocks(volume) || !load_blocks(volume, &disk))
        return false;
    struct device *device = volume->device;
    if (device->ops->load_tags && !device->ops->load_tags(device, &tags))
        return false;
    if (container_wrap(destination, &disk, name_span(&volume->name), &tags, image->error) &&
        image_file_save(destination, buffer_span(&disk), arguments->options[OPTION_FORCE],
                        image->error)) {
        if (!span_is_zero(buffer_span(&tags)))
            tell("the disk's tag bytes were dropped; a .dc42 or .image copy keeps them");
        return true;
    }
    complain(destination, image->error);
    return session_already_complained(image);
}

const struct command copy_command = {
    .name = "copy",
    .operands = "SOURCE DEST",
    .fewest = 2,
    .most = 2,
    .options = TAKES(FORCE) | TAKES(PARTITION),
    .summary = "Copy a volume, block for block, into another kind of image",
    .details = "DEST's extension chooses its container, as for `create`.",
    .example = "copy disk.woz disk.po",
    .run = session_read,
    .work = copy,
};
