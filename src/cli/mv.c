#include "cli/cli.h"

#include "base/charset.h"
#include "base/io.h"
#include "transfer/import.h"
#include "volume/change.h"
#include "volume/drive.h"

/* Whether a path that leads to `node` ends in its name, in any case, and not in "/" or ".". */
static bool ends_in_name_of(const char *path, const struct node *node)
{
    if (!node->parent)
        return false;
    return tree_names_match(node->parent, path_leaf(path), node_name(node));
}

/* Finds the folder that `node` is to be in, and its name there. */
static bool find_destination(struct image *image, struct node *node, const char *to,
                             struct node **folder, struct buffer *name)
{
    /* A slash at the end asks for a folder, so it cannot be a file's new name. */
    bool must_exist = !node->is_folder && ends_with(to, "/");
    if (must_exist && !image_find(image, to))
        return false;
    if (!import_destination(image, to, folder, name))
        return false;

    /* A folder that is its own destination is being given another case. */
    bool is_own_destination = *folder == node && !name->size;
    if (is_own_destination && ends_in_name_of(to, node)) {
        *folder = node->parent;
        buffer_print(name, "%s", path_leaf(to));
    }

    if (!name->size)
        buffer_print(name, "%s", node_name(node));
    *folder = drive_folder_for(*folder, buffer_text(name));
    return true;
}

static bool move(struct image *image, const struct arguments *arguments)
{
    struct node *node = image_find(image, arguments->operands[1]);
    if (!node)
        return false;

    LOCAL_BUFFER(name);
    struct node *folder;
    const char *to = arguments->operands[2];
    if (!find_destination(image, node, to, &folder, &name))
        return false;

    const struct node *existing = tree_find(&image->volumes.tree, folder, buffer_text(&name));
    bool replaces = existing && existing != node;
    if (replaces && existing->entry.metadata.locked)
        return fail(image->error, EACCES, "%s is locked; unlock it with `orchardfs set --unlock`",
                    node_name(existing));

    if (!node_move(node, folder, buffer_text(&name)))
        return fail_about(image->error, to);
    return true;
}

const struct command mv_command = {
    .name = "mv",
    .operands = "IMAGE FROM TO",
    .fewest = 3,
    .most = 3,
    .options = CHOOSES_VOLUME,
    .summary = "Rename or move a file within an image",
    .details =
        "A file named TO is replaced, unless it is locked. This can also change only a name's\n"
        "case.",
    .example = "mv disk.po README DOCS/ReadMe",
    .run = session_change,
    .work = move,
};
