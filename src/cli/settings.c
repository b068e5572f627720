/* The values of the options that several commands share: sizes, file systems and the like. */
#include "cli/cli.h"

#include "base/charset.h"

#include <stdlib.h>

const struct filesystem *arguments_filesystem(const struct command *command, const char *id)
{
    const struct filesystem *filesystem = filesystem_named(id);
    if (filesystem)
        return filesystem;

    LOCAL_BUFFER(ids);
    filesystem_list(FILESYSTEMS, false, &ids);
    if (command != &create_command) {
        buffer_print(&ids, " (or, to read, ");
        filesystem_list(READ_ONLY_FILESYSTEMS, false, &ids);
        buffer_print(&ids, ")");
    }
    complain_of_usage(command, "--fs is %s, not '%s'", buffer_text(&ids), id);
    return NULL;
}

static bool parse_partition(struct arguments *arguments)
{
    const char *text = arguments->options[OPTION_PARTITION];
    if (!text)
        return true;

    uint64_t number;
    if (!parse_number(text, UINT16_MAX, &number) || number == 0) {
        complain_of_usage(arguments->command, "--partition takes a number from 1");
        return false;
    }

    arguments->partition = (unsigned)number;
    return true;
}

static bool parse_filesystem(struct arguments *arguments)
{
    const char *id = arguments->options[OPTION_FILESYSTEM];
    if (!id)
        return true;

    arguments->filesystem = arguments_filesystem(arguments->command, id);
    return arguments->filesystem != NULL;
}

bool arguments_encoding(const struct command *command, const char *name, enum encoding *encoding)
{
    struct error error;
    if (encoding_find(name, encoding, &error))
        return true;

    complain_of_usage(command, "%s", error.message);
    return false;
}

static bool parse_encoding(struct arguments *arguments)
{
    const char *name = arguments->options[OPTION_ENCODING];
    if (!name)
        return true;

    /* A repair mends a name byte by byte. */
    if (arguments->options[OPTION_REPAIR]) {
        complain_of_usage(arguments->command, "give --encoding or --repair, not both");
        return false;
    }
    return arguments_encoding(arguments->command, name, &arguments->encoding);
}

static bool blocks_in(const char *text, uint64_t *blocks)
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

static bool parse_size(struct arguments *arguments)
{
    const char *count = arguments->options[OPTION_BLOCKS];
    const char *size = arguments->options[OPTION_SIZE];
    const char *mistake = NULL;
    uint64_t blocks = 0;

    if (count && size)
        mistake = "give --blocks or --size, not both";
    else if (count && (!parse_number(count, UINT32_MAX, &blocks) || !blocks))
        mistake = "--blocks takes a number, such as 280 or 1600";
    else if (size && (!blocks_in(size, &blocks) || !blocks))
        mistake = "--size takes a size such as 140K, 32M or 2G";

    if (mistake) {
        complain_of_usage(arguments->command, "%s", mistake);
        return false;
    }
    arguments->size = block_offset(blocks);
    return true;
}

static bool parse_map(struct arguments *arguments)
{
    const char *kind = arguments->options[OPTION_DRIVE_MAP];
    if (!kind)
        return true;

    if (strcmp(kind, "apm") == 0)
        arguments->map = MAP_APM;
    else if (strcmp(kind, "cffa") == 0)
        arguments->map = MAP_CFFA;
    else
        complain_of_usage(arguments->command, "--map is apm or cffa, not '%s'", kind);
    return arguments->map != MAP_NONE;
}

static bool parse_fixed_time(struct arguments *arguments)
{
    const char *text = getenv("SOURCE_DATE_EPOCH");
    if (!text || !text[0])
        return true;

    uint64_t seconds;
    if (!parse_number(text, INT64_MAX, &seconds)) {
        complain_of_usage(NULL, "SOURCE_DATE_EPOCH must be a number of seconds");
        return false;
    }

    /* A time of 0 would be no date at all. */
    arguments->fixed_time = date_from_host((int64_t)MAX(seconds, 1));
    return true;
}

bool arguments_read_settings(struct arguments *arguments)
{
    if (!parse_partition(arguments) || !parse_filesystem(arguments) || !parse_encoding(arguments))
        return false;
    if (!parse_size(arguments) || !parse_map(arguments))
        return false;

    if (arguments->options[OPTION_SECTORS] && arguments->options[OPTION_CONVERT]) {
        complain_of_usage(arguments->command, "give --sectors or --convert, not both");
        return false;
    }
    return parse_fixed_time(arguments);
}
