#include "cli/cli.h"

#include "volume/change.h"

static bool remove_node(struct node *node, const struct arguments *arguments)
{
    struct error *error = node->volume->error;
    bool recursive = arguments->options[OPTION_RECURSIVE];
    while (recursive && node_child_count(node))
        if (!remove_node(node_child(node, node_child_count(node) - 1), arguments))
            return false;
    /* A volume's root cannot go, so to remove it is to empty it. */
    if (recursive && node == image_of(node->volume)->volumes.tree.root)
        return true;
    if (node->is_folder && !recursive && node_child_count(node))
        error_set(error, ENOTEMPTY, "this folder is not empty; -r removes all that it holds");
    else if (node->entry.metadata.locked && !arguments->options[OPTION_FORCE])
        error_set(error, EACCES, "it is locked; --force removes it");
    else if (node_remove(node))
        return true;
    node_blame(node);
    return false;
}

static bool remove_all(struct image *image, const struct arguments *arguments)
{
    for (size_t i = 1; i < arguments->count; i++) {
        const char *path = arguments->operands[i];
        /* An unset variable in a script must not mean the root. */
        if (!path[0])
            return fail(image->error, ENOENT, "an empty PATH names no file");
        struct node *node = image_find(image, path);
        if (node ? !remove_node(node, arguments) : !arguments->options[OPTION_FORCE])
            return false;
    }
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
