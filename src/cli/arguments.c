/* Reading the command line. Not with getopt_long(), as each abbreviation that it accepts would
 * have to be kept for ever. */
#include "cli/cli.h"

#include "base/io.h"
#include "cli/mistakes.h"

#include <assert.h>
#include <stdlib.h>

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

    return arguments_read_settings(arguments);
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
