#include "cli/fetch_prodos.h"

#include "base/charset.h"
#include "transfer/blank.h"

#include <unistd.h>

static bool parse_size(const char *text, uint64_t *blocks)
{
    static const struct {
        const char *suffix;
        uint64_t unit;
    } units[] = {{"K", 1 << 10}, {"KB", 1 << 10}, {"M", 1 << 20}, {"MB", 1 << 20},
                 {"G", 1 << 30}, {"GB", 1 << 30}, {"", 1}};
    LOCAL_BUFFER(digits);
    size_t i = 0;
    while (!ends_with(text, units[i].suffix))
        i++;
    buffer_append(&digits, span_of(text, strlen(text) - strlen(units[i].suffix)));
    uint64_t number;
    if (!parse_number(buffer_text(&digits), UINT32_MAX, &number) ||
        number * units[i].unit % BLOCK_SIZE)
        return false;
    *blocks = number * units[i].unit / BLOCK_SIZE;
    return true;
}

static int read_request(const char *const *given, struct blank *blank)
{
    uint64_t blocks = 0;
    const struct command *self = &create_command;
    if (!given[OPTION_NAME])
        return complain_of_usage(self, "give the volume a name, with --name");
    if (given[OPTION_BLOCKS] && given[OPTION_SIZE])
        return complain_of_usage(self, "give --blocks or --size, not both");
    if (given[OPTION_BOOTABLE] && given[OPTION_BOOT_FROM])
        return complain_of_usage(self, "give --bootable or --boot-from, not both");
    if (given[OPTION_BOOTABLE] && blank->filesystem && blank->filesystem != FILESYSTEMS[0])
        return complain_of_usage(self, "--bootable is for ProDOS; use --boot-from");
    if (given[OPTION_PARTITION] && !given[OPTION_BOOT_FROM])
        return complain_of_usage(
            self,
            "one partition cannot be formatted; --partition only chooses a volume for --boot-from");
    if (given[OPTION_BLOCKS] &&
        (!parse_number(given[OPTION_BLOCKS], UINT32_MAX, &blocks) || !blocks))
        return complain_of_usage(self, "--blocks takes a number, such as 280 or 1600");
    if (given[OPTION_SIZE] && (!parse_size(given[OPTION_SIZE], &blocks) || !blocks))
        return complain_of_usage(self, "--size takes a size such as 140K, 32M or 2G");
    blank->size = block_offset(blocks);
    blank->name = given[OPTION_NAME];
    return EXIT_DONE;
}

/* --fs chooses a half of a hybrid. A disk of another kind is opened too, to say what it is. */
static struct image *open_source(const char *path, struct arguments arguments, struct error *error)
{
    struct image *image = session_open(path, ACCESS_GLANCE, &arguments, error);
    arguments.filesystem = NULL;
    return image ? image : session_open(path, ACCESS_GLANCE, &arguments, error);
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

static int run(const struct arguments *arguments)
{
    LOCAL_BUFFER(cached);
    const char *const *given = arguments->options;
    const char *path = arguments->operands[0];
    struct blank blank = {.filesystem = arguments->filesystem,
                          .now = arguments->fixed_time != NO_DATE ? arguments->fixed_time
                                                                  : date_from_host(time(NULL))};
    struct error error;
    int status = read_request(given, &blank);
    if (status != EXIT_DONE)
        return status;
    if (arguments->partition && is_drive(path)) {
        error_set(&error, EINVAL,
                  "one partition cannot be formatted, and this would replace the whole drive");
        return complain(path, &error);
    }

    if (given[OPTION_BOOTABLE] && !prodos_disk_fetch(arguments, false, &cached, &error))
        return complain(NULL, &error);

    const char *boot_path = cached.size ? buffer_text(&cached) : given[OPTION_BOOT_FROM];
    struct image *boot = boot_path ? open_source(boot_path, *arguments, &error) : NULL;
    if (boot_path && !boot)
        return complain(boot_path, &error);
    blank.boot_from = boot ? boot->volumes.first : NULL;
    if (!blank.filesystem && boot && boot->volumes.first->filesystem->format)
        blank.filesystem = boot->volumes.first->filesystem;
    if (!blank.filesystem)
        blank.filesystem = ends_with(path, ".hfv") ? filesystem_named("hfs") : FILESYSTEMS[0];
    status =
        blank_save(&blank, path, given[OPTION_FORCE], &error) ? EXIT_DONE : complain(path, &error);
    image_close(boot);
    return status;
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
        "254.",
    .example = "create work.po --name WORK --size 800K",
    .run = run,
};
