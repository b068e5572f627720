/* Reading the command line. Not with getopt_long(), as each abbreviation that it accepts would
 * have to be kept for ever. */
#include "cli/cli.h"

#include "base/charset.h"
#include "base/io.h"
#include "cli/mistakes.h"

#include <assert.h>
#include <stdlib.h>

const struct option_spelling OPTION_SPELLINGS[OPTIONS] = {
    [OPTION_MOUNT] = {NULL, 'o', "OPTION,...", "mount options"},
    [OPTION_FOREGROUND] = {"foreground", 'f', NULL, "stay in the foreground"},
    [OPTION_READ_ONLY] = {"readonly", 0, NULL, "the same as -o ro"},
    [OPTION_LONG] = {"long", 'l', NULL, "show modes, sizes and dates"},
    [OPTION_LIST_ALL] = {NULL, 'R', NULL, "list the folders within, too"},
    [OPTION_RECURSIVE] = {"recursive", 'r', NULL, "take folders, with all that they hold"},
    [OPTION_PARENTS] = {"parents", 'p', NULL,
                        "make the folders above it, and accept one that exists"},
    [OPTION_MAP] = {"map", 0, NULL, "draw the blocks by use"},
    [OPTION_RESOURCE_FORK] = {"rsrc", 0, NULL, "use the resource fork in place of the data"},
    [OPTION_METADATA] = {"metadata", 0, "MODE", "how types and forks show on the host"},
    [OPTION_NAME] = {"name", 0, "VOLUME", "the volume's name"},
    [OPTION_FILESYSTEM] = {"fs", 0, "KIND",
                           "prodos, dos, pascal, mfs or hfs; or, to read, cpm or rdos"},
    [OPTION_BLOCKS] = {"blocks", 0, "N", "the size in blocks of 512 bytes"},
    [OPTION_SIZE] = {"size", 0, "SIZE", "the size, such as 140K, 32M or 2G"},
    [OPTION_DRIVE_MAP] = {"map", 0, "KIND", "make a whole drive: apm or cffa"},
    [OPTION_DRIVER_FROM] = {"driver-from", 0, "DRIVE", "copy the SCSI driver of a Macintosh drive"},
    [OPTION_BOOTABLE] = {"bootable", 0, NULL, "add ProDOS 2.4.3, fetching it if need be"},
    [OPTION_BOOT_FROM] = {"boot-from", 0, "IMAGE",
                          "copy the boot blocks and system files of a disk"},
    [OPTION_CACHE] = {"cache-dir", 0, "DIR", "where ProDOS_2_4_3.po is kept"},
    [OPTION_TYPE] = {"type", 0, "TYPE", "the file type: BIN, $06, B, code, TEXT..."},
    [OPTION_AUX_TYPE] = {"aux-type", 0, "NUMBER", "the ProDOS aux type, often a load address"},
    [OPTION_CREATOR] = {"creator", 0, "CODE", "the Macintosh creator"},
    [OPTION_LOCK] = {"lock", 0, NULL, "lock the file"},
    [OPTION_UNLOCK] = {"unlock", 0, NULL, "unlock the file"},
    [OPTION_FIRST] = {"first", 0, NULL, "move it to the top of its folder"},
    [OPTION_BLESS] = {"bless", 0, NULL, "make it the folder that a Macintosh starts from"},
    [OPTION_CONVERT] = {"convert", 0, NULL, "text and Applesoft are UTF-8 text on the host"},
    [OPTION_PREVIEWS] = {"previews", 0, NULL,
                         "add a .png, .txt or .csv for each picture or document"},
    [OPTION_FIT_NAMES] = {"fit-names", 0, NULL, "store an illegal name as the closest legal one"},
    [OPTION_NO_SPARSE] = {"no-sparse", 0, NULL, "store blocks of zeros"},
    [OPTION_RAW] = {"raw", 0, NULL, "take the bytes as they are, and no types or forks"},
    [OPTION_SECTORS] = {"sectors", 0, NULL,
                        "a DOS, RDOS or CP/M file is all its sectors, surplus too"},
    [OPTION_DELETED] = {"deleted", 0, NULL, "see the deleted and lost files, and no others"},
    [OPTION_REPAIR] = {"repair", 0, NULL, "mend what can be mended, keeping a backup"},
    [OPTION_FREE_UNOWNED] = {"free-unowned", 0, NULL, "also free used blocks that no file owns"},
    [OPTION_JSON] = {"json", 0, NULL, "print one JSON object a line"},
    [OPTION_FORCE] = {"force", 0, NULL, "replace or remove what is in the way"},
    [OPTION_PARTITION] = {"partition", 0, "N", "use one partition of a drive"},
    [OPTION_ENCODING] = {"encoding", 0, "SCRIPT",
                         "the script of Mac names and text: japanese, cyrillic..."},
    [OPTION_DEBUG] = {"debug", 'd', NULL, "show each request of a mount, in the foreground"},
    [OPTION_HELP] = {"help", 'h', NULL, "show this help"},
    [OPTION_VERSION] = {"version", 'V', NULL, "show the version"},
};

/* ---- Options ---- */

struct parser {
    char **next; /* the words that are left, up to a NULL */
    struct arguments *arguments;
    char unknown[64]; /* the first option that was not recognised */
};

/* With no command, any option will do. */
static bool command_takes(const struct command *command, enum option option)
{
    if (!command)
        return true;
    return ((command->options | ALWAYS_TAKEN) >> option & 1) != 0;
}

static void complain_of_value(const struct option_spelling *spelling)
{
    const char *wanted = spelling->value ? spelling->value : "no value";
    if (spelling->name)
        complain_of_usage(NULL, "--%s takes %s", spelling->name, wanted);
    else
        complain_of_usage(NULL, "-%c takes %s", spelling->letter, wanted);
}

/* `value` is what came in the same word, or NULL. If one is needed, the next word is taken. */
static bool take_option(struct parser *parser, enum option option, const char *value)
{
    const struct option_spelling *spelling = &OPTION_SPELLINGS[option];
    bool needs_value = spelling->value != NULL;
    if (needs_value && !value && *parser->next)
        value = *parser->next++;

    bool has_value = value != NULL;
    if (has_value != needs_value) {
        complain_of_value(spelling);
        return false;
    }

    parser->arguments->options[option] = has_value ? value : "";
    if (option == OPTION_NAME)
        parser->arguments->names[parser->arguments->name_count++] = value;
    if (option == OPTION_MOUNT)
        buffer_print(&parser->arguments->mount_options, ",%s", value);
    return true;
}

/* The complaint waits until the command is known, so that it can suggest one of its options. */
static void note_unknown(struct parser *parser, struct span word)
{
    if (!parser->unknown[0])
        span_put(span_of(parser->unknown, sizeof parser->unknown - 1), 0, word);
}

/* The command, as far as it can be told before all the words are sorted; or NULL. */
static const struct command *likely_command(const struct parser *parser)
{
    if (parser->arguments->count)
        return arguments_command(parser->arguments->operands[0]);

    for (char **word = parser->next; *word; word++)
        if (arguments_command(*word))
            return arguments_command(*word);
    return NULL;
}

/* These two give OPTIONS if there is none. Of two options with one name, the command's is taken. */
static enum option option_named(struct span name, const struct command *command)
{
    enum option found = OPTIONS;

    for (enum option option = 0; option < OPTIONS; option++) {
        const char *known = OPTION_SPELLINGS[option].name;
        if (!known || !span_equal(span_of_string(known), name))
            continue;
        if (command_takes(command, option))
            return option;
        found = MIN(found, option);
    }
    return found;
}

static enum option option_of_letter(char letter)
{
    for (enum option option = 0; option < OPTIONS; option++)
        if (OPTION_SPELLINGS[option].letter == letter)
            return option;
    return OPTIONS;
}

/* "--name", or "--name=value". */
static bool parse_long(struct parser *parser, const char *word)
{
    struct span with_dashes = span_of(word, strcspn(word, "="));
    enum option option = option_named(span_from(with_dashes, strlen("--")), likely_command(parser));
    if (option == OPTIONS) {
        note_unknown(parser, with_dashes);
        return true;
    }

    const char *equals = strchr(word, '=');
    return take_option(parser, option, equals ? equals + 1 : NULL);
}

/* "-abc", where a letter that takes a value takes the rest of the word. */
static bool parse_letters(struct parser *parser, const char *word)
{
    for (const char *at = word + 1; *at; at++) {
        /* mount(8) may pass these on. */
        if (parser->arguments->is_mount_helper && strchr("snv", *at))
            continue;

        enum option option = option_of_letter(*at);
        if (option == OPTIONS) {
            note_unknown(parser, span_of_string(word));
            return true;
        }

        if (OPTION_SPELLINGS[option].value)
            return take_option(parser, option, at[1] ? at + 1 : NULL);
        take_option(parser, option, NULL);
    }
    return true;
}

static bool parse_option(struct parser *parser, const char *word)
{
    return word[1] == '-' ? parse_long(parser, word) : parse_letters(parser, word);
}

static void add_operand(struct arguments *arguments, const char *word)
{
    arguments->operands[arguments->count++] = word;
}

static bool sort_words(struct parser *parser)
{
    bool options_have_ended = false;

    while (*parser->next) {
        const char *word = *parser->next++;
        bool looks_like_option = word[0] == '-' && word[1] != '\0';

        if (options_have_ended || !looks_like_option)
            add_operand(parser->arguments, word);
        else if (strcmp(word, "--") == 0)
            options_have_ended = true;
        else if (!parse_option(parser, word))
            return false;
    }
    return true;
}

static void complain_of_unknown_option(const struct command *command, const char *word)
{
    struct suggestion suggestion = {.typed = word + strspn(word, "-")};
    for (enum option option = 0; option < OPTIONS; option++)
        if (OPTION_SPELLINGS[option].name && command_takes(command, option))
            suggestion_offer(&suggestion, OPTION_SPELLINGS[option].name);

    if (suggestion.best)
        suggest_usage("there is no option %s; did you mean --%s?", word, suggestion.best);
    else
        complain_of_usage(command, "there is no option %s", word);
}

static void complain_of_unsuited_option(const struct command *command, enum option option)
{
    const struct option_spelling *spelling = &OPTION_SPELLINGS[option];
    bool is_also_mount_option = option == OPTION_CONVERT || option == OPTION_PREVIEWS;

    if (command == &mount_command && is_also_mount_option)
        suggest_usage("mount has no option --%s; did you mean -o %s?", spelling->name,
                      spelling->name);
    else if (option == OPTION_RECURSIVE && command_takes(command, OPTION_LIST_ALL))
        suggest_usage("%s has no option -r or --recursive; did you mean -R?", command->name);
    else if (spelling->letter && spelling->name)
        complain_of_usage(command, "%s has no option -%c or --%s", command->name, spelling->letter,
                          spelling->name);
    else if (spelling->letter)
        complain_of_usage(command, "%s has no option -%c", command->name, spelling->letter);
    else
        complain_of_usage(command, "%s has no option --%s", command->name, spelling->name);
}

/* The first that was given and that the command does not take, or OPTIONS. */
static enum option find_unsuited_option(const struct arguments *arguments)
{
    for (enum option option = 0; option < OPTIONS; option++)
        if (arguments->options[option] && !command_takes(arguments->command, option))
            return option;
    return OPTIONS;
}

/* ---- The command ---- */

static void drop_first_operand(struct arguments *arguments)
{
    assert(arguments->count > 0);
    arguments->count--;
    memmove(arguments->operands, arguments->operands + 1, arguments->count * sizeof(char *));
}

const struct command *arguments_command(const char *word)
{
    for (const struct command *const *each = COMMANDS; *each; each++) {
        const struct command *command = *each;
        if (strcmp(word, command->name) == 0)
            return command;
        if (command->alias && strcmp(word, command->alias) == 0)
            return command;
    }
    return NULL;
}

/* With no operands, this leaves the command NULL. */
static void find_command(struct arguments *arguments)
{
    if (arguments->count && strcmp(arguments->operands[0], "help") == 0) {
        arguments->options[OPTION_HELP] = "";
        drop_first_operand(arguments);
    }
    if (!arguments->count)
        return;

    arguments->command = arguments_command(arguments->operands[0]);
    if (arguments->command) {
        drop_first_operand(arguments);
        return;
    }

    /* With no command, the first word is an image to mount. */
    arguments->command = &mount_command;
    arguments->lacks_command = true;
}

/* Complains if not. A wrong command is named before the options that it has made wrong. */
static bool words_suit_command(const struct parser *parser)
{
    const struct arguments *arguments = parser->arguments;
    enum option unsuited = find_unsuited_option(arguments);
    bool has_wrong_option = parser->unknown[0] || unsuited != OPTIONS;

    bool is_no_mount =
        arguments->lacks_command && (has_wrong_option || mistake_is_no_image(arguments));
    if (is_no_mount && mistake_tell_of_implied_mount(arguments))
        return false;

    if (parser->unknown[0])
        complain_of_unknown_option(arguments->command, parser->unknown);
    else if (unsuited != OPTIONS)
        complain_of_unsuited_option(arguments->command, unsuited);
    return !has_wrong_option;
}

/* ---- Settings that several commands share ---- */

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

static bool parse_settings(struct arguments *arguments)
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

/* ---- The whole line ---- */

bool arguments_parse(int count, char **words, struct arguments *arguments)
{
    *arguments = (struct arguments){.operands = calloc((size_t)count + 1, sizeof(char *)),
                                    .names = calloc((size_t)count + 1, sizeof(char *)),
                                    .fixed_time = NO_DATE};
    if (!arguments->operands || !arguments->names || !count)
        return false;

    arguments->is_mount_helper = strcmp(path_leaf(words[0]), "mount.orchardfs") == 0;
    if (arguments->is_mount_helper)
        add_operand(arguments, mount_command.name);

    struct parser parser = {.next = words + 1, .arguments = arguments};
    if (!sort_words(&parser))
        return false;

    /* From mount(8), -f does not mean the foreground. */
    arguments->only_pretend = arguments->is_mount_helper && arguments->options[OPTION_FOREGROUND];

    find_command(arguments);
    if (!words_suit_command(&parser))
        return false;

    return parse_settings(arguments);
}

void arguments_free(struct arguments *arguments)
{
    free(arguments->operands);
    free(arguments->names);
    buffer_free(&arguments->mount_options);
}

const char *arguments_operand(const struct arguments *arguments, size_t index,
                              const char *otherwise)
{
    return index < arguments->count ? arguments->operands[index] : otherwise;
}
