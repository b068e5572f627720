#include "cli/cli.h"

#include "cli/damage.h"

#include <stdio.h>

static bool catalog(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(text);
    struct node *node = image_find(image, arguments_operand(arguments, 1, "/"));
    if (!node)
        return false;
    node->volume->filesystem->catalog(node, &text);
    fputs(buffer_text(&text), stdout);
    warn_if_damaged(arguments->operands[0], node);
    return buffer_check(&text, image->error);
}

const struct command catalog_command = {
    .name = "catalog",
    .operands = "IMAGE [PATH]",
    .fewest = 1,
    .most = 2,
    .options = CHOOSES_VOLUME,
    .summary = "List files as the machine itself would",
    .example = "catalog disk.po",
    .run = session_read,
    .work = catalog,
};
