#include "cli/disk_source.h"
#include "cli/fetch_prodos.h"

#include "base/charset.h"
#include "transfer/blank.h"

#include <unistd.h>

static bool parse_size(const char *text, uint64_t *blocks)
{
    /* Every text ends in the last of these. */
    static const struct {
        const char *suffix;
        uint64_t unit;
    } units[] = {{"K", 1 << 10}, {"KB", 1 << 10}, {"M", 1 << 20}, {"MB", 1 << 20},
                 {"G", 1 << 30}, {"GB", 1 << 30}, {"", 1}};

    size_t i = 0;
    while (!ends_with(text, units[i].suffix))
        i++;

    LOCAL_BUFFER(digits);
    uint64_t number;
    buffer_append(&digits, span_of(text, strlen(text) - strlen(units[i].suffix)));
    if (!parse_number(buffer_text(&digits), UINT32_MAX, &number))
        return false;

    uint64_t bytes = number * units[i].unit;
    *blocks = bytes / BLOCK_SIZE;
    return bytes % BLOCK_SIZE == 0;
}

/* What is wrong with the options taken together, or NULL. */
static const char *conflict_in(const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    bool is_prodos = !arguments->filesystem || arguments->filesystem == FILESYSTEMS[0];

    if (!given[OPTION_NAME])
        return "give the volume a name, with --name";
    if (given[OPTION_BLOCKS] && given[OPTION_SIZE])
        return "give --blocks or --size, not both";
    if (given[OPTION_BOOTABLE] && given[OPTION_BOOT_FROM])
        return "give --bootable or --boot-from, not both";
    if (given[OPTION_BOOTABLE] && !is_prodos)
        return "--bootable is for ProDOS; use --boot-from";
    if (given[OPTION_PARTITION] && !given[OPTION_BOOT_FROM])
        return "one partition cannot be formatted; --partition only chooses a volume for "
               "--boot-from";
    return NULL;
}

/* Returns the exit status. */
static int read_request(const struct arguments *arguments, struct blank *blank)
{
    const char *const *given = arguments->options;
    const char *conflict = conflict_in(arguments);
    if (conflict)
        return complain_of_usage(&create_command, "%s", conflict);

    uint64_t blocks = 0;
    if (given[OPTION_BLOCKS]) {
        if (!parse_number(given[OPTION_BLOCKS], UINT32_MAX, &blocks) || !blocks)
            return complain_of_usage(&create_command,
                                     "--blocks takes a number, such as 280 or 1600");
    } else if (given[OPTION_SIZE]) {
        if (!parse_size(given[OPTION_SIZE], &blocks) || !blocks)
            return complain_of_usage(&create_command,
                                     "--size takes a size such as 140K, 32M or 2G");
    }

    *blank = (struct blank){.filesystem = arguments->filesystem,
                            .name = given[OPTION_NAME],
                            .size = block_offset(blocks),
                            .now = arguments->fixed_time};
    if (blank->now == NO_DATE)
        blank->now = date_from_host(time(NULL));
    return EXIT_DONE;
}

/* --fs chooses a half of a hybrid. A disk of another kind is opened too, to say what it is. */
static bool open_source(struct session *source, const char *path, const struct arguments *arguments,
                        struct error *error)
{
    struct image_options options = session_options(ACCESS_GLANCE, arguments);
    if (disk_source_open(source, path, &options, error))
        return true;

    options.filesystem = NULL;
    return disk_source_open(source, path, &options, error);
}

static bool is_drive(const char *path)
{
    struct error error;
    struct image_options options = {.access = ACCESS_GLANCE, .list_partitions = true};
    struct image *image = image_open(path, &options, &error);
    if (!image) {
        /* A drive with a false map opens only a partition at a time. */
        options.partition = 1;
        image = image_open(path, &options, &error);
    }

    bool has_partitions = image && image->partitions.scheme;
    image_close(image);
    return has_partitions;
}

static const struct filesystem *usual_filesystem(const char *path, const struct volume *boot_from)
{
    if (boot_from && boot_from->filesystem->format)
        return boot_from->filesystem;
    if (ends_with(path, ".d13"))
        return filesystem_named("dos");
    return ends_with(path, ".hfv") ? filesystem_named("hfs") : FILESYSTEMS[0];
}

static bool is_one_disk(const struct volume *source, struct error *error)
{
    if (source->root->sealed)
        return fail(error, EINVAL,
                    "this drive has partitions; choose the one to boot from with --partition N");
    if (source->device->is_archive)
        return fail(error, EINVAL, "this is an archive of files; --boot-from takes a disk");
    return true;
}

static bool save(const struct blank *blank, const struct arguments *arguments, struct error *error)
{
    const char *path = arguments->operands[0];

    if (ends_with(path, ".d13") && blank->filesystem != filesystem_named("dos"))
        return fail(error, EINVAL,
                    "a .d13 file holds only DOS 3.2, which is --fs dos; for %s, use .po or .img",
                    blank->filesystem->title);
    return blank_save(blank, path, arguments->options[OPTION_FORCE], error);
}

/* `boot_path` may be NULL. Returns the exit status. */
static int create(struct blank blank, const char *boot_path, const struct arguments *arguments)
{
    const char *path = arguments->operands[0];
    struct session boot = {0};
    struct error error;

    if (boot_path) {
        if (!open_source(&boot, boot_path, arguments, &error))
            return complain(boot_path, &error);

        blank.boot_from = boot.image->volumes.first;
        if (!is_one_disk(blank.boot_from, &error)) {
            int status = complain(boot_path, &error);
            session_close(&boot);
            return status;
        }
    }
    if (!blank.filesystem)
        blank.filesystem = usual_filesystem(path, blank.boot_from);

    bool is_saved = save(&blank, arguments, &error);
    int status = is_saved ? EXIT_DONE : complain(path, &error);
    session_close(&boot);
    return status;
}

static int run(const struct arguments *arguments)
{
    LOCAL_BUFFER(cached);
    const char *path = arguments->operands[0];
    struct blank blank = {0};
    struct error error;

    int status = read_request(arguments, &blank);
    if (status != EXIT_DONE)
        return status;
    if (arguments->partition && is_drive(path)) {
        error_set(&error, EINVAL,
                  "one partition cannot be formatted, and this would replace the whole drive");
        return complain(path, &error);
    }

    if (!arguments->options[OPTION_BOOTABLE])
        return create(blank, arguments->options[OPTION_BOOT_FROM], arguments);
    if (!prodos_disk_fetch(arguments, false, &cached, &error))
        return complain(NULL, &error);
    return create(blank, buffer_text(&cached), arguments);
}

const struct command create_command = {
    .name = "create",
    .operands = "IMAGE",
    .fewest = 1,
    .most = 1,
    .options = TAKES(NAME) | TAKES(FILESYSTEM) | TAKES(BLOCKS) | TAKES(SIZE) | TAKES(BOOTABLE) |
               TAKES(BOOT_FROM) | TAKES(CACHE) | TAKES(FORCE) | TAKES(PARTITION),
    .summary = "Make an empty or a bootable disk",
    .details =
        "--name is required. The extension chooses the container: .po, .hdv, .do, .dsk, .d13,\n"
        ".img, .hfv, .2mg, .dc42 or .image. A disk is ProDOS and 140K unless told otherwise; an\n"
        "MFS disk is 400K, and an HFS one 800K. A DOS disk's name is its volume number, such as "
        "254.\nA .hfv is HFS, and a .d13 is DOS 3.2.",
    .example = "create work.po --name WORK --size 800K",
    .run = run,
};
