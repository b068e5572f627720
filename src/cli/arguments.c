/* Reading the command line. Not with getopt_long(), as each abbreviation that it accepts would
 * have to be kept for ever. */
#include "cli/cli.h"

#include "base/charset.h"
#include "base/io.h"

#include <stdlib.h>
#include <unistd.h>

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
    [OPTION_RESOURCE_FORK] = {"rsrc", 0, NULL, "take the resource fork in place of the data"},
    [OPTION_METADATA] = {"metadata", 0, "MODE", "how types and forks show on the host"},
    [OPTION_NAME] = {"name", 0, "VOLUME", "the volume's name"},
    [OPTION_FILESYSTEM] = {"fs", 0, "KIND", "the file system: prodos, dos, pascal, mfs or hfs"},
    [OPTION_BLOCKS] = {"blocks", 0, "N", "the size in blocks of 512 bytes"},
    [OPTION_SIZE] = {"size", 0, "SIZE", "the size, such as 140K, 32M or 2G"},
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
                        "a DOS file is all its sectors, with header and surplus"},
    [OPTION_REPAIR] = {"repair", 0, NULL, "mend what can be mended, keeping a backup"},
    [OPTION_FREE_UNOWNED] = {"free-unowned", 0, NULL, "also free used blocks that no file owns"},
    [OPTION_JSON] = {"json", 0, NULL, "print one JSON object a line"},
    [OPTION_FORCE] = {"force", 0, NULL, "replace or remove what is in the way"},
    [OPTION_PARTITION] = {"partition", 0, "N", "use one partition of a drive"},
    [OPTION_DEBUG] = {"debug", 'd', NULL, "show each request of a mount, in the foreground"},
    [OPTION_HELP] = {"help", 'h', NULL, "show this help"},
    [OPTION_VERSION] = {"version", 'V', NULL, "show the version"},
};

/* ---- Options ---- */

struct parser {
    char **next;
    struct arguments *arguments;
    char unknown[64]; /* the first option that was not recognised */
    bool is_mount_helper;
};

static bool take_value(struct parser *parser, enum option option, const char *attached)
{
    const struct option_spelling *spelling = &OPTION_SPELLINGS[option];
    struct arguments *arguments = parser->arguments;
    const char *value = attached;
    if (spelling->value && !value && *parser->next)
        value = *parser->next++;
    if (!spelling->value != !value) {
        complain_of_usage(NULL, "-%s%s takes %s", spelling->name ? "-" : "o",
                          spelling->name ? spelling->name : "",
                          value ? "no value" : spelling->value);
        return false;
    }
    arguments->options[option] = value ? value : "";
    if (option == OPTION_MOUNT)
        buffer_print(&arguments->mount_options, ",%s", value);
    return true;
}

static void note_unknown(struct parser *parser, struct span word)
{
    if (!parser->unknown[0])
        span_put(span_of(parser->unknown, sizeof parser->unknown - 1), 0, word);
}

static bool parse_long(struct parser *parser, const char *word)
{
    const char *name = word + 2;
    size_t length = strcspn(name, "=");
    for (enum option option = 0; option < OPTIONS; option++) {
        const char *known = OPTION_SPELLINGS[option].name;
        if (known && span_equal(span_of_string(known), span_of(name, length)))
            return take_value(parser, option, name[length] ? name + length + 1 : NULL);
    }
    note_unknown(parser, span_of(word, length + 2));
    return true;
}

static bool parse_letters(struct parser *parser, const char *word)
{
    for (const char *at = word + 1; *at; at++) {
        enum option option = 0;
        /* mount(8) may pass these on; its -f means "only pretend". */
        if (parser->is_mount_helper && strchr("snv", *at))
            continue;
        while (option < OPTIONS && OPTION_SPELLINGS[option].letter != *at)
            option++;
        if (option == OPTIONS) {
            note_unknown(parser, span_of_string(word));
            return true;
        }
        if (OPTION_SPELLINGS[option].value)
            return take_value(parser, option, at[1] ? at + 1 : NULL);
        take_value(parser, option, NULL);
    }
    return true;
}

static bool refuse_unknown(const struct command *command, const char *word)
{
    struct suggestion suggestion = {.typed = word + strspn(word, "-")};
    for (enum option option = 0; option < OPTIONS; option++)
        if (OPTION_SPELLINGS[option].name &&
            (!command || (command->options | ALWAYS_TAKEN) >> option & 1))
            suggestion_offer(&suggestion, OPTION_SPELLINGS[option].name);
    if (suggestion.best)
        complain_of_usage(command, "there is no option %s; did you mean --%s?", word,
                          suggestion.best);
    else
        complain_of_usage(command, "there is no option %s", word);
    return false;
}

static bool options_suit_command(const struct arguments *arguments)
{
    const struct command *command = arguments->command;
    for (enum option option = 0; command && option < OPTIONS; option++) {
        const struct option_spelling *spelling = &OPTION_SPELLINGS[option];
        if (!arguments->options[option] || (command->options | ALWAYS_TAKEN) >> option & 1)
            continue;
        if (command == &mount_command && (option == OPTION_CONVERT || option == OPTION_PREVIEWS))
            complain_of_usage(command, "mount has no option --%s; did you mean -o %s?",
                              spelling->name, spelling->name);
        else if (spelling->letter)
            complain_of_usage(command, "%s has no option -%c", command->name, spelling->letter);
        else
            complain_of_usage(command, "%s has no option --%s", command->name, spelling->name);
        return false;
    }
    return true;
}

/* ---- The command ---- */

static void drop_first_operand(struct arguments *arguments)
{
    memmove(arguments->operands, arguments->operands + 1, --arguments->count * sizeof(char *));
}

static bool find_command(struct arguments *arguments)
{
    if (arguments->count && strcmp(arguments->operands[0], "help") == 0) {
        arguments->options[OPTION_HELP] = "";
        drop_first_operand(arguments);
    }
    if (!arguments->count)
        return true;
    struct suggestion suggestion = {.typed = arguments->operands[0]};
    for (const struct command *const *each = COMMANDS; *each; each++) {
        if (strcmp(suggestion.typed, (*each)->name) == 0 ||
            ((*each)->alias && strcmp(suggestion.typed, (*each)->alias) == 0)) {
            arguments->command = *each;
            drop_first_operand(arguments);
            return true;
        }
        suggestion_offer(&suggestion, (*each)->name);
    }
    /* With no command, the first word is an image to mount. */
    arguments->command = &mount_command;
    if (access(suggestion.typed, F_OK) == 0 || strpbrk(suggestion.typed, "./") ||
        (!suggestion.best && arguments->count == 2))
        return true;
    if (suggestion.best)
        complain_of_usage(NULL, "there is no command '%s'; did you mean '%s'?", suggestion.typed,
                          suggestion.best);
    else
        complain_of_usage(NULL, "there is no command or image '%s'", suggestion.typed);
    return false;
}

const struct filesystem *arguments_filesystem(const struct command *command, const char *id)
{
    LOCAL_BUFFER(ids);
    const struct filesystem *filesystem = filesystem_named(id);
    filesystem_list(false, &ids);
    if (!filesystem)
        complain_of_usage(command, "--fs is %s, not '%s'", buffer_text(&ids), id);
    return filesystem;
}

static bool parse_settings(struct arguments *arguments)
{
    const char *partition = arguments->options[OPTION_PARTITION];
    const char *id = arguments->options[OPTION_FILESYSTEM];
    const char *epoch = getenv("SOURCE_DATE_EPOCH");
    uint64_t number = 0;
    if (partition && (!parse_number(partition, UINT16_MAX, &number) || !number)) {
        complain_of_usage(arguments->command, "--partition takes a number from 1");
        return false;
    }
    arguments->partition = (unsigned)number;
    if (id && !(arguments->filesystem = arguments_filesystem(arguments->command, id)))
        return false;
    if (arguments->options[OPTION_SECTORS] && arguments->options[OPTION_CONVERT])
        return !complain_of_usage(arguments->command, "give --sectors or --convert, not both");
    if (!epoch || !epoch[0])
        return true;
    if (!parse_number(epoch, INT64_MAX, &number)) {
        complain_of_usage(NULL, "SOURCE_DATE_EPOCH must be a number of seconds");
        return false;
    }
    arguments->fixed_time = date_from_host((time_t)MAX(number, 1));
    return true;
}

bool arguments_parse(int count, char **words, struct arguments *arguments)
{
    *arguments = (struct arguments){.operands = calloc((size_t)count + 1, sizeof(char *)),
                                    .fixed_time = NO_DATE};
    if (!arguments->operands || !count)
        return false;
    struct parser parser = {.next = words + 1,
                            .arguments = arguments,
                            .is_mount_helper = strcmp(path_leaf(words[0]), "mount.orchardfs") == 0};
    if (parser.is_mount_helper)
        arguments->operands[arguments->count++] = mount_command.name;
    for (bool ended = false; *parser.next;) {
        const char *word = *parser.next++;
        if (ended || word[0] != '-' || !word[1])
            arguments->operands[arguments->count++] = word;
        else if (strcmp(word, "--") == 0)
            ended = true;
        else if (word[1] == '-' ? !parse_long(&parser, word) : !parse_letters(&parser, word))
            return false;
    }
    arguments->is_mount_helper = parser.is_mount_helper;
    arguments->only_pretend = parser.is_mount_helper && arguments->options[OPTION_FOREGROUND];
    return find_command(arguments) &&
           (!parser.unknown[0] || refuse_unknown(arguments->command, parser.unknown)) &&
           options_suit_command(arguments) && parse_settings(arguments);
}

void arguments_free(struct arguments *arguments)
{
    free(arguments->operands);
    buffer_free(&arguments->mount_options);
}

const char *arguments_operand(const struct arguments *arguments, size_t index,
                              const char *otherwise)
{
    return index < arguments->count ? arguments->operands[index] : otherwise;
}
