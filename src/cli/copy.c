#include "cli/cli.h"

#include "base/io.h"
#include "image/check.h"
#include "transfer/save.h"

/* A block that cannot be read would become zeros in the copy, with nothing to show for it. */
static bool has_all_used_blocks(struct volume *volume)
{
    struct scan scan = {0};
    scan_image(image_of(volume), &scan);

    bool is_whole = true;
    for (size_t i = 0; is_whole && i < scan_count(&scan); i++) {
        const struct finding *finding = scan_finding(&scan, i);
        if (finding->kind == FINDING_BAD_SECTOR || finding->kind == FINDING_CUT_SHORT)
            is_whole =
                fail(volume->error, EIO, "%s: %s; `orchardfs get -r` rescues the other files",
                     finding->path, finding->message);
    }

    scan_free(&scan);
    return is_whole;
}

/* The source may be a path into the destination, if that is an archive. */
static bool is_own_source(const char *source, const char *destination)
{
    struct stat from;
    struct stat to;
    if (!path_find_start(source, &from) || stat(destination, &to) != 0)
        return false;

    if (S_ISBLK(from.st_mode) && S_ISBLK(to.st_mode))
        return from.st_rdev == to.st_rdev;
    return from.st_dev == to.st_dev && from.st_ino == to.st_ino;
}

static enum replacing replacing_of(const struct arguments *arguments)
{
    if (!arguments->options[OPTION_FORCE])
        return REPLACE_NOTHING;

    bool is_source = is_own_source(arguments->operands[0], arguments->operands[1]);
    return is_source ? REPLACE_SOURCE : REPLACE_FILE;
}

static bool has_wrong_checksum(struct image *image)
{
    for (struct device *device = image->device; device; device = device->below)
        if (device->verify && !device->verify(device))
            return true;
    return false;
}

static bool copy(struct image *image, const struct arguments *arguments)
{
    struct volume *volume = image->volumes.first;
    const char *destination = arguments->operands[1];

    if (volume->root->sealed)
        return fail(image->error, EINVAL,
                    "this drive has partitions; choose one with --partition N");
    if (volume->device->is_archive)
        return fail(image->error, EINVAL,
                    "this is an archive of files, and no disk; `orchardfs get -r` copies them out");
    if (!has_all_used_blocks(volume))
        return false;

    bool drops_tags;
    if (!volume_save(volume, destination, replacing_of(arguments), &drops_tags)) {
        complain(destination, image->error);
        return already_complained(image->error);
    }

    if (drops_tags)
        tell("the disk's tag bytes were dropped; a .dc42 or .image copy keeps them");
    if (has_wrong_checksum(image))
        tell("the source's checksum is wrong, which the copy does not show; keep the source too");
    return true;
}

const struct command copy_command = {
    .name = "copy",
    .operands = "SOURCE DEST",
    .fewest = 2,
    .most = 2,
    .options = TAKES(FORCE) | CHOOSES_VOLUME,
    .progress = PROGRESS_IN_READS,
    .summary = "Copy a volume, block for block, into another kind of image",
    .details = "DEST's extension chooses its container, as for `create`.",
    .example = "copy disk.woz disk.po",
    .run = session_read,
    .work = copy,
};
