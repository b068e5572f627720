#include "cli/disk_source.h"
#include "cli/drive.h"
#include "cli/fetch_prodos.h"

#include "base/charset.h"
#include "transfer/reformat.h"

#include <unistd.h>

/* What is wrong with the options taken together, or NULL. */
static const char *conflict_in(const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    bool is_prodos = !arguments->filesystem || arguments->filesystem == FILESYSTEMS[0];

    if (!given[OPTION_NAME])
        return "give the volume a name, with --name";
    if (given[OPTION_BOOTABLE] && given[OPTION_BOOT_FROM])
        return "give --bootable or --boot-from, not both";
    if (given[OPTION_BOOTABLE] && !is_prodos)
        return "--bootable is for ProDOS; use --boot-from";
    if (arguments->name_count > MOST_NEW_VOLUMES)
        return "a drive is made with at most 32 volumes";
    return NULL;
}

/* The same, for formatting one partition. */
static const char *conflict_in_partition(const struct arguments *arguments)
{
    const char *const *given = arguments->options;

    if (given[OPTION_DRIVE_MAP] || given[OPTION_DRIVER_FROM] || arguments->name_count > 1)
        return "--partition formats one partition; --map, --driver-from and a second --name are "
               "for a whole drive";
    if (!given[OPTION_FORCE])
        return "formatting a partition erases all that it holds; --force does it";
    return NULL;
}

/* With --boot-from, --partition chooses among the source's, unless the image is a drive already. */
static bool formats_partition(const struct arguments *arguments)
{
    if (!arguments->partition)
        return false;
    if (!arguments->options[OPTION_BOOT_FROM])
        return true;

    struct error error;
    struct image *drive = reformat_open(arguments->operands[0], ACCESS_GLANCE, 1, &error);
    bool is_drive = drive != NULL;
    image_close(drive);
    return is_drive;
}

/* ---- The disk to boot from ---- */

/* --fs chooses a half of a hybrid. A disk of another kind is opened too, to say what it is. */
static bool open_source(struct session *source, const char *path, struct image_options options,
                        struct error *error)
{
    if (disk_source_open(source, path, &options, error))
        return true;

    options.filesystem = NULL;
    return disk_source_open(source, path, &options, error);
}

static bool find_boot_volume(struct image *image, bool can_choose, struct volume **found)
{
    struct volume *first = image->volumes.first;
    if (first->device->is_archive)
        return fail(image->error, EINVAL, "this is an archive of files; --boot-from takes a disk");

    *found = first;
    if (!first->root->sealed)
        return true;

    if (node_child_count(first->root) != 1)
        return fail(image->error, EINVAL, "this drive has partitions; %s with --partition N",
                    can_choose ? "choose the one to boot from"
                               : "first `orchardfs copy` out the one to boot from,");
    *found = node_child(first->root, 0)->volume;
    return true;
}

/* ---- Making it ---- */

static bool save_disk(const struct blank *blank, const struct arguments *arguments,
                      struct error *error)
{
    const char *path = arguments->operands[0];

    if (ends_with(path, ".d13") && blank->filesystem != filesystem_named("dos"))
        return fail(error, EINVAL,
                    "a .d13 file holds only DOS 3.2, which is --fs dos; for %s, use .po or .img",
                    blank->filesystem->title);
    if (!blank_save(blank, arguments->encoding, path, arguments->options[OPTION_FORCE], error))
        return false;

    if (arguments->name_count > 1)
        tell("only the last --name was used; --map makes a drive with a volume for each");
    return true;
}

/* Returns the exit status. */
static int make_image(struct blank blank, const struct arguments *arguments, struct error *error)
{
    const char *path = arguments->operands[0];
    if (!blank.filesystem)
        blank.filesystem = blank_usual_filesystem(path, blank.boot_from);

    LOCAL_DRIVERS(drivers);
    struct drive_plan plan;
    struct image *source = blank.boot_from ? image_of(blank.boot_from) : NULL;
    if (!drive_plan(arguments, path, source, &drivers, &plan))
        return EXIT_FAILED;
    if (plan.map == MAP_NONE)
        return save_disk(&blank, arguments, error) ? EXIT_DONE : complain(path, error);

    if (!blank_save_drive(&blank, arguments->encoding, arguments->names, arguments->name_count,
                          &plan, path, arguments->options[OPTION_FORCE], error))
        return complain(path, error);
    drive_tell_of_driver(&plan);
    return EXIT_DONE;
}

/* `boot_from` may be NULL. Returns the exit status. */
static int create(const struct arguments *arguments, bool is_partition, struct volume *boot_from,
                  struct error *error)
{
    const char *path = arguments->operands[0];
    struct blank blank = {.filesystem = arguments->filesystem,
                          .name = arguments->options[OPTION_NAME],
                          .size = arguments->size,
                          .now = arguments->fixed_time,
                          .boot_from = boot_from};
    if (blank.now == NO_DATE)
        blank.now = date_from_host(time(NULL));

    if (!is_partition)
        return make_image(blank, arguments, error);
    if (!reformat_partition(&blank, arguments->encoding, path, arguments->partition, error))
        return complain(path, error);
    return EXIT_DONE;
}

/* Returns the exit status. */
static int create_bootable(const struct arguments *arguments, bool is_partition,
                           const char *boot_path)
{
    struct image_options options = session_options(ACCESS_GLANCE, arguments);
    if (is_partition)
        options.partition = 0;

    struct session boot;
    struct error error;
    if (!open_source(&boot, boot_path, options, &error))
        return complain(boot_path, &error);

    struct volume *boot_from;
    bool is_found = find_boot_volume(boot.image, !is_partition, &boot_from);
    int status =
        is_found ? create(arguments, is_partition, boot_from, &error) : complain(boot_path, &error);
    session_close(&boot);
    return status;
}

static int run(const struct arguments *arguments)
{
    LOCAL_BUFFER(cached);
    struct error error;

    bool is_partition = formats_partition(arguments);
    const char *conflict = conflict_in(arguments);
    if (!conflict && is_partition)
        conflict = conflict_in_partition(arguments);
    if (conflict)
        return complain_of_usage(&create_command, "%s", conflict);
    if (!drive_options_suit(arguments, arguments->operands[0]))
        return EXIT_USAGE;

    if (arguments->options[OPTION_BOOT_FROM])
        return create_bootable(arguments, is_partition, arguments->options[OPTION_BOOT_FROM]);
    if (!arguments->options[OPTION_BOOTABLE])
        return create(arguments, is_partition, NULL, &error);

    if (!prodos_disk_fetch(arguments, false, &cached, &error))
        return complain(NULL, &error);
    return create_bootable(arguments, is_partition, buffer_text(&cached));
}

const struct command create_command = {
    .name = "create",
    .operands = "IMAGE",
    .fewest = 1,
    .most = 1,
    .options = TAKES(NAME) | TAKES(BLOCKS) | TAKES(SIZE) | TAKES(BOOTABLE) | TAKES(BOOT_FROM) |
               TAKES(CACHE) | TAKES(FORCE) | TAKES(DRIVE_MAP) | TAKES(DRIVER_FROM) | CHOOSES_VOLUME,
    .summary = "Make an empty or a bootable disk, or a whole drive",
    .details =
        "--name is required. The extension chooses the container: .po, .hdv, .do, .dsk, .d13,\n"
        ".img, .hfv, .2mg, .dc42 or .image. A disk is ProDOS and 140K unless told otherwise; an\n"
        "MFS disk is 400K, and an HFS one 800K. A DOS disk's name is its volume number, such as "
        "254.\nA .hfv is HFS, and a .d13 is DOS 3.2.\n\n"
        "A .hda is a Macintosh drive, and --map makes a drive of another ending. Each --name is\n"
        "one partition, of --size or 32M. --partition N --force formats that partition alone.",
    .example = "create work.po --name WORK --size 800K",
    .run = run,
};
