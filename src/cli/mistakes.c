#include "cli/mistakes.h"

#include "base/io.h"

#include <unistd.h>

/* ---- What a word names on the host ---- */

static bool exists(const char *path)
{
    return access(path, F_OK) == 0;
}

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Appends the part of a path that the host has, if that is a file that could be an image. Reading a
 * pipe or a terminal might never end. */
static bool find_file(const char *path, struct buffer *file)
{
    struct stat status;
    size_t length = path_find_start(path, &status);
    if (!length || !(S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)))
        return false;

    buffer_append(file, span_of(path, length));
    return true;
}

static bool leads_to_image(const char *path)
{
    LOCAL_BUFFER(file);
    if (!find_file(path, &file))
        return false;

    struct error ignored;
    struct image_options options = {
        .access = ACCESS_GLANCE, .list_partitions = true, .keeps_zip = true};
    struct image *image = image_open(buffer_text(&file), &options, &ignored);

    bool opens = image != NULL;
    image_close(image);
    return opens;
}

/* Whether a word can only be meant as a file. */
static bool is_path(const char *word)
{
    return exists(word) || strpbrk(word, "./");
}

/* ---- Commands that we lack ---- */

/* What shells, archivers and other disk tools call a job, and what does it here. */
struct habit {
    const char *words[10];
    const char *advice;
};

static const struct habit HABITS[] = {
    {{"cat", "type", "view", "print", "read", "more", "less", "dump"},
     "`show` prints a file, `get IMAGE PATH -` gives its bytes, and `catalog` lists a disk"},
    {{"extract", "x", "export", "unpack", "unzip", "pull"},
     "`get` copies files out, and `get -r IMAGE / DIR` all of them"},
    {{"list", "dir", "l", "ll", "tree", "find"}, "`ls` lists files, and `ls -R` all of them"},
    {{"delete", "del", "remove", "erase", "rmdir", "unlink"}, "`rm` removes files and folders"},
    {{"cp"}, "`get` copies files out, `put` copies them in, and `copy` copies a whole disk"},
    {{"import", "insert", "write", "push", "save"}, "`put` copies files in"},
    {{"rename", "ren", "move"}, "`mv` renames or moves a file"},
    {{"md"}, "`mkdir` makes a folder"},
    {{"format", "mkfs", "new", "init", "make"}, "`create` makes a disk"},
    {{"fsck", "verify", "test", "repair", "fix", "scan"},
     "`check` finds damage, and `check --repair` mends it"},
    {{"convert", "clone", "dd"}, "`copy` copies a disk into another kind of image"},
    {{"stat", "df", "du", "free", "identify"}, "`info` says what an image is, and how full"},
    {{"lock", "unlock", "chmod", "attrib", "label"},
     "`set` changes a file's types or lock, or the volume's name"},
    {{"eject", "detach", "close"}, "`unmount DIR` ends a mount"},
    {{"attach", "open"}, "`mount IMAGE DIR` shows an image as a folder"},
    {{"version"}, "`--version` shows the version"},
};

static const struct habit *find_habit(const char *word)
{
    for (const struct habit *habit = HABITS; habit < HABITS + COUNT(HABITS); habit++)
        for (size_t i = 0; i < COUNT(habit->words) && habit->words[i]; i++)
            if (strcasecmp(word, habit->words[i]) == 0)
                return habit;
    return NULL;
}

/* The Apple II's own commands are in capitals. */
static const char *command_in_other_case(const char *word)
{
    for (const struct command *const *each = COMMANDS; *each; each++)
        if (strcasecmp(word, (*each)->name) == 0)
            return (*each)->name;
    return NULL;
}

static const char *closest_command(const char *word)
{
    struct suggestion suggestion = {.typed = word};
    for (const struct command *const *each = COMMANDS; *each; each++)
        suggestion_offer(&suggestion, (*each)->name);
    return suggestion.best;
}

/* Returns whether there was one to tell of. */
static bool tell_of_meant_command(const char *word)
{
    const struct habit *habit = find_habit(word);
    if (habit) {
        suggest_usage("there is no command '%s'; %s", word, habit->advice);
        return true;
    }

    const char *meant = command_in_other_case(word);
    if (!meant)
        meant = closest_command(word);
    if (!meant)
        return false;

    suggest_usage("there is no command '%s'; did you mean '%s'?", word, meant);
    return true;
}

/* ---- A line with no command ---- */

bool mistake_is_no_image(const struct arguments *arguments)
{
    const char *word = arguments->operands[0];
    if (is_path(word))
        return false;

    return arguments->count != 2 || closest_command(word);
}

static void tell_of_unknown_command(const struct arguments *arguments)
{
    const char *word = arguments->operands[0];
    if (tell_of_meant_command(word))
        return;

    if (arguments->count == 2 && leads_to_image(arguments->operands[1]))
        complain_of_usage(NULL, "there is no command '%s', and a mount takes IMAGE DIR", word);
    else
        complain_of_usage(NULL, "there is no command or image '%s'", word);
}

bool mistake_tell_of_implied_mount(const struct arguments *arguments)
{
    const char *first = arguments->operands[0];
    const char *second = arguments_operand(arguments, 1, "");
    bool ends_in_folder = arguments->count == 2 && is_folder(second);

    if (!is_path(first) && ends_in_folder)
        return tell_of_meant_command(first);
    if (!is_path(first)) {
        tell_of_unknown_command(arguments);
        return true;
    }
    if (ends_in_folder)
        return false;

    const struct command *command = arguments_command(second);
    if (command) {
        suggest_usage("the command comes first: `orchardfs %s %s`", second, command->operands);
        return true;
    }

    /* With two operands, such a word may as well be a folder that is not made yet. */
    return arguments->count > 2 && find_habit(second) && tell_of_meant_command(second);
}

/* ---- Operands ---- */

static const char *advice_on_count(const struct arguments *arguments)
{
    const struct command *command = arguments->command;
    bool has_too_many = arguments->count > command->most;

    if (command == &copy_command && has_too_many)
        return ", and copies a whole disk; `get` and `put` copy files";
    if (command == &create_command && has_too_many)
        return ", and the rest as options, such as --name and --size";
    if (command == &mount_command && arguments->count == 1)
        return "; `orchardfs ls IMAGE` lists a disk without a mount";
    return "";
}

int mistake_tell_of_count(const struct arguments *arguments)
{
    const struct command *command = arguments->command;
    const char *operands = command->operands[0] ? command->operands : "only options";

    return complain_of_usage(command, "%s takes %s%s", command->name, operands,
                             advice_on_count(arguments));
}

/* The later operand that is an image, or NULL. */
static const char *misplaced_image(const struct arguments *arguments)
{
    if (arguments->count < 2)
        return NULL;

    /* To turn a copy round would aim it at a disk that we only failed to read. */
    if (arguments->command == &copy_command && exists(arguments->operands[0]))
        return NULL;
    if (leads_to_image(arguments->operands[1]))
        return arguments->operands[1];

    const char *last = arguments->operands[arguments->count - 1];
    bool last_is_output = arguments->command->work_on_target != NULL;
    return !last_is_output && leads_to_image(last) ? last : NULL;
}

/* As in IMAGE:PATH, which is how scp and hfsutils name a file. */
static bool joins_with_colon(const char *operand)
{
    const char *colon = strchr(operand, ':');
    if (!colon || exists(operand))
        return false;

    LOCAL_BUFFER(image);
    buffer_append(&image, span_of(operand, (size_t)(colon - operand)));
    return leads_to_image(buffer_text(&image));
}

static bool has_source_last(const struct arguments *arguments)
{
    LOCAL_BUFFER(file);
    bool puts_files =
        arguments->command == &put_command || arguments->command == &basic_put_command;
    if (!puts_files || arguments->count != 3)
        return false;

    const char *source = arguments->operands[1];
    if (strcmp(source, "-") == 0 || exists(source) || find_file(source, &file))
        return false;
    return find_file(arguments->operands[2], &file);
}

void mistake_advise_on_order(const struct arguments *arguments, struct error *error)
{
    LOCAL_BUFFER(advice);
    const struct command *command = arguments->command;
    const char *first = arguments->operands[0];

    if (joins_with_colon(first)) {
        error_advise(error, "give the image and the path in it as two words, with no colon");
        return;
    }

    if (error->code == ENOENT && has_source_last(arguments) && leads_to_image(first)) {
        buffer_print(&advice, "is %s the source?", arguments->operands[2]);
    } else {
        const char *image = misplaced_image(arguments);
        if (!image || leads_to_image(first))
            return;
        buffer_print(&advice, "did you mean to give %s first?", image);
    }

    buffer_print(&advice, " The order is `%s %s`", command->name, command->operands);
    error_advise(error, buffer_text(&advice));
}
