#include "cli/drive.h"

#include "base/io.h"
#include "image/check.h"
#include "transfer/resize.h"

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

static bool has_tags(struct device *device)
{
    LOCAL_BUFFER(tags);
    if (!device->ops->load_tags || !device->ops->load_tags(device, &tags))
        return false;
    return !span_is_zero(buffer_span(&tags));
}

/* Complains on failure. */
static bool save(struct volume *volume, const struct drive_plan *plan,
                 const struct arguments *arguments)
{
    const char *destination = arguments->operands[1];
    enum replacing replacing = replacing_of(arguments);
    bool drops_tags = false;
    bool is_saved;

    if (plan->map == MAP_NONE) {
        is_saved = volume_save(volume, destination, replacing, &drops_tags);
    } else {
        drops_tags = has_tags(volume->device);
        is_saved = drive_save(&volume, 1, plan, destination, replacing != REPLACE_NOTHING);
    }
    if (!is_saved) {
        complain(destination, volume->error);
        return already_complained(volume->error);
    }

    if (drops_tags)
        tell("the disk's tag bytes were dropped; a .dc42 or .image copy keeps them");
    drive_tell_of_driver(plan);
    return true;
}

static bool save_resized(struct volume *source, const struct drive_plan *plan,
                         const struct arguments *arguments)
{
    LOCAL_SPOOL(disk);
    LOCAL_BUFFER(omitted);
    struct space space = source->filesystem->space(source);
    progress_expect((space.total - MIN(space.free, space.total)) * space.unit);

    struct image *resized = resize_build(source, arguments->size, &disk, &omitted);
    if (!resized)
        return false;

    bool is_saved = save(resized->volumes.first, plan, arguments);
    if (is_saved && omitted.size)
        tell(buffer_text(&omitted));

    bool is_closed = image_close(resized);
    return is_saved && is_closed;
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

    LOCAL_DRIVERS(drivers);
    struct drive_plan plan;
    if (!drive_plan(arguments, destination, image, &drivers, &plan))
        return already_complained(image->error);

    bool is_rebuilt = arguments->size || plan.map != MAP_NONE;
    if (is_rebuilt && is_own_source(arguments->operands[0], destination))
        return fail(image->error, EINVAL,
                    "the copy would replace the source itself; choose another destination");

    bool is_saved =
        arguments->size ? save_resized(volume, &plan, arguments) : save(volume, &plan, arguments);
    if (!is_saved)
        return false;

    if (has_wrong_checksum(image))
        tell("the source's checksum is wrong, which the copy does not show; keep the source too");
    return true;
}

static int run(const struct arguments *arguments)
{
    if (!drive_options_suit(arguments, arguments->operands[1]))
        return EXIT_USAGE;
    return session_read(arguments);
}

const struct command copy_command = {
    .name = "copy",
    .operands = "SOURCE DEST",
    .fewest = 2,
    .most = 2,
    .options = TAKES(FORCE) | TAKES(BLOCKS) | TAKES(SIZE) | TAKES(DRIVE_MAP) | TAKES(DRIVER_FROM) |
               CHOOSES_VOLUME,
    .progress = PROGRESS_IN_READS,
    .summary = "Copy a volume into another kind of image, or to another size",
    .details =
        "DEST's extension chooses its container, as for `create`. The copy is block for block,\n"
        "unless --size makes it larger or smaller. A .hda, or --map, wraps it in a whole drive.\n"
        "SOURCE may be read-only, or an archive that holds one disk.",
    .example = "copy disk.woz disk.po",
    .run = run,
    .work = copy,
};
