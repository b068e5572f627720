#include "cli/cli.h"

#include "volume/change.h"

static bool check_removable(struct node *node, const struct arguments *arguments)
{
    struct error *error = node->volume->error;

    if (node->is_folder && node_child_count(node))
        return fail(error, ENOTEMPTY, "this folder is not empty; -r removes all that it holds");
    if (node->entry.metadata.locked && !arguments->options[OPTION_FORCE])
        return fail(error, EACCES, "it is locked; --force removes it");
    return true;
}

static bool remove_node(struct node *node, const struct arguments *arguments)
{
    if (arguments->options[OPTION_RECURSIVE]) {
        while (node_child_count(node)) {
            struct node *last = node_child(node, node_child_count(node) - 1);
            if (!remove_node(last, arguments))
                return false;
        }

        /* A volume's root cannot go, so to remove it is to empty it. */
        if (node == image_of(node->volume)->volumes.tree.root)
            return true;
    }

    if (!check_removable(node, arguments) || !node_remove(node)) {
        node_blame(node);
        return false;
    }
    return true;
}

static bool remove_path(struct image *image, const char *path, const struct arguments *arguments)
{
    /* An unset variable in a script must not mean the root. */
    if (!path[0])
        return fail(image->error, ENOENT, "an empty PATH names no file");

    struct node *node = image_find(image, path);
    if (node)
        return remove_node(node, arguments);

    bool may_be_missing = arguments->options[OPTION_FORCE];
    return may_be_missing;
}

static bool remove_all(struct image *image, const struct arguments *arguments)
{
    for (size_t i = 1; i < arguments->count; i++)
        if (!remove_path(image, arguments->operands[i], arguments))
            return false;
    return true;
}

const struct command rm_command = {
    .name = "rm",
    .operands = "IMAGE PATH...",
    .fewest = 2,
    .most = SIZE_MAX,
    .options = TAKES(RECURSIVE) | TAKES(FORCE) | CHOOSES_VOLUME,
    .summary = "Remove files from an image, all or none",
    .details = "--force also removes locked files, and passes over missing ones.",
    .example = "rm -r disk.po OLD.GAMES",
    .run = session_change,
    .work = remove_all,
};
