#include "cli/cli.h"

#include "transfer/type_request.h"
#include "volume/change.h"
#include "volume/startup.h"

static bool asks_for_types(const char *const *given)
{
    return given[OPTION_TYPE] || given[OPTION_AUX_TYPE] || given[OPTION_CREATOR];
}

static bool asks_for_lock(const char *const *given)
{
    return given[OPTION_LOCK] || given[OPTION_UNLOCK];
}

static bool asks_for_metadata(const char *const *given)
{
    return asks_for_types(given) || asks_for_lock(given);
}

static bool asks_for_anything(const char *const *given)
{
    return asks_for_metadata(given) || given[OPTION_NAME] || given[OPTION_FIRST] ||
           given[OPTION_BLESS];
}

static bool set_metadata(struct node *node, const char *const *given)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    struct error *error = node->volume->error;
    struct type_request types = {given[OPTION_TYPE], given[OPTION_AUX_TYPE], given[OPTION_CREATOR]};
    struct metadata change = node->entry.metadata;

    if (node->is_folder && (asks_for_types(given) || node->fixed))
        return fail(error, EISDIR, "this is a folder, and cannot be given that");
    if (asks_for_lock(given) && !(change.known & KNOWN_LOCK))
        return fail(error, ENOTSUP, "%s files have no lock", filesystem->title);

    if (!type_request_apply(&types, filesystem, &change, error))
        return false;
    if (asks_for_lock(given))
        change.known |= KNOWN_LOCK;
    change.locked = given[OPTION_LOCK];
    if (!node_update(node, &change))
        return false;

    struct unmet_types unmet = {0};
    type_request_compare(&types, node, &unmet);
    session_tell_of_unmet(&unmet);
    return true;
}

static bool rename_volume(struct image *image, struct node *node, const char *name)
{
    if (node != node->volume->root)
        return fail(image->error, EINVAL,
                    "--name renames the volume, whose PATH is /; `orchardfs mv` renames files");

    if (!volume_set_name(node->volume, name))
        return fail_about(image->error, name);
    return true;
}

static bool bless(struct node *folder)
{
    if (!node_bless(folder))
        return false;

    if (!startup_find_system(folder))
        tell("the blessed folder has no System file, so a Macintosh will not start from it; put "
             "one there, and bless it again");
    else if (!startup_has_boot_blocks(folder->volume))
        tell("the volume has no boot blocks, and the System file's resource fork has none to give, "
             "so a Macintosh will not start from it; `create --boot-from` copies a disk's own");
    return true;
}

static bool set(struct image *image, const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    const char *path = arguments_operand(arguments, 1, "/");
    struct node *node = image_find(image, path);
    if (!node)
        return false;

    if (given[OPTION_NAME] && !rename_volume(image, node, given[OPTION_NAME]))
        return false;
    if (given[OPTION_FIRST] && !node_move_to_top(node))
        return fail_about(image->error, path);
    if (given[OPTION_BLESS] && !bless(node))
        return fail_about(image->error, path);
    if (asks_for_metadata(given) && !set_metadata(node, given))
        return fail_about(image->error, path);
    return true;
}

static int run(const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    if (given[OPTION_LOCK] && given[OPTION_UNLOCK])
        return complain_of_usage(&set_command, "give --lock or --unlock, not both");
    if (!asks_for_anything(given))
        return complain_of_usage(&set_command, "say what to set, such as --type BIN");

    return session_change(arguments);
}

const struct command set_command = {
    .name = "set",
    .operands = "IMAGE PATH",
    .fewest = 1,
    .most = 2,
    .options = TAKES(TYPE) | TAKES(AUX_TYPE) | TAKES(CREATOR) | TAKES(LOCK) | TAKES(UNLOCK) |
               TAKES(FIRST) | TAKES(BLESS) | TAKES(NAME) | TAKES(SECTORS) | CHOOSES_VOLUME,
    .summary = "Change a file's types, lock or place, or the volume's name",
    .example = "set disk.po GAME --type SYS --lock",
    .run = run,
    .work = set,
};
