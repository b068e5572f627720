#include "cli/cli.h"

#include "base/charset.h"
#include "base/io.h"
#include "transfer/import.h"
#include "volume/change.h"
#include "volume/drive.h"

static bool move(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(name);
    const char *to = arguments->operands[2];
    struct node *node = image_find(image, arguments->operands[1]);
    struct node *folder;
    if (!node || (!node->is_folder && ends_with(to, "/") && !image_find(image, to)) ||
        !import_destination(image, to, &folder, &name))
        return false;
    /* A folder that is its own destination is being given another case. */
    if (folder == node && !name.size && node->parent &&
        tree_names_match(node->parent, path_leaf(to), node_name(node))) {
        folder = node->parent;
        buffer_print(&name, "%s", path_leaf(to));
    }
    if (!name.size)
        buffer_print(&name, "%s", node_name(node));
    folder = drive_folder_for(folder, buffer_text(&name));

    const struct node *replaced = tree_find(&image->volumes.tree, folder, buffer_text(&name));
    if (replaced && replaced != node && replaced->entry.metadata.locked)
        return fail(image->error, EACCES, "%s is locked; unlock it with `orchardfs set --unlock`",
                    node_name(replaced));
    return node_move(node, folder, buffer_text(&name)) || fail_about(image->error, to);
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
