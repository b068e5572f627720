#include "cli/cli.h"

#include "cli/damage.h"
#include "vfs/path.h"

#include <stdio.h>

static bool print_catalog(struct node *node, const char *image_path)
{
    LOCAL_BUFFER(text);
    node->volume->filesystem->catalog(node, &text);
    fputs(buffer_text(&text), stdout);

    warn_if_damaged(image_path, node);
    return buffer_check(&text, node->volume->error);
}

static bool catalog_disk(struct image *image, const struct arguments *arguments)
{
    return print_catalog(image->volumes.tree.root, arguments->operands[0]);
}

static bool catalog_target(const struct target *target, const struct arguments *arguments)
{
    struct vnode vnode = target->shown;
    (void)arguments;

    if (vnode_is_on_shelf(vnode) && !vnode_find_disk(target->vfs, &vnode))
        return false;
    return print_catalog(vnode.view.node, target->subject);
}

static int run(const struct arguments *arguments)
{
    bool has_path = arguments->count > 1;
    return has_path ? browse(arguments) : session_read(arguments);
}

const struct command catalog_command = {
    .name = "catalog",
    .operands = "IMAGE [PATH]",
    .fewest = 1,
    .most = 2,
    .options = CHOOSES_VOLUME,
    .summary = "List files as the machine itself would",
    .example = "catalog disk.po",
    .run = run,
    .work = catalog_disk,
    .work_on_target = catalog_target,
    .prefers_disk = true,
};
