#include "cli/cli.h"

#include "transfer/save.h"
#include "volume/scan.h"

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

static bool copy(struct image *image, const struct arguments *arguments)
{
    struct volume *volume = image->volumes;
    const char *destination = arguments->operands[1];
    bool drops_tags;
    if (volume->root->sealed)
        return fail(image->error, EINVAL,
                    "this drive has partitions; choose one with --partition N");
    if (volume->device->is_archive)
        return fail(image->error, EINVAL,
                    "this is an archive of files, and no disk; `orchardfs get -r` copies them out");
    if (!has_all_used_blocks(volume))
        return false;
    if (!volume_save(volume, destination, arguments->options[OPTION_FORCE], &drops_tags)) {
        complain(destination, image->error);
        return session_already_complained(image);
    }
    if (drops_tags)
        tell("the disk's tag bytes were dropped; a .dc42 or .image copy keeps them");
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
