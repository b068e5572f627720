#include "cli/cli.h"

#include "transfer/import.h"
#include "volume/change.h"

static bool make_one(struct image *image, const char *path, bool may_exist)
{
    LOCAL_BUFFER(name);
    struct node *folder;
    if (!import_destination(image, path, &folder, &name)) {
        if (image->error->code == ENOENT)
            error_advise(image->error, "-p makes the folders above it");
        return false;
    }
    if (!name.size)
        return may_exist || fail(image->error, EEXIST, "%s: it exists already", path);
    return node_create(folder, buffer_text(&name), true) || fail_about(image->error, path);
}

static bool make(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(above);
    const char *path = arguments->operands[1];
    bool parents = arguments->options[OPTION_PARENTS];
    for (const char *at = path; parents && *at; at++) {
        if (*at == '/' && !make_one(image, buffer_text(&above), true))
            return false;
        buffer_append_byte(&above, (uint8_t)*at);
    }
    return make_one(image, path, parents);
}

const struct command mkdir_command = {
    .name = "mkdir",
    .operands = "IMAGE PATH",
    .fewest = 2,
    .most = 2,
    .options = TAKES(PARENTS) | CHOOSES_VOLUME,
    .summary = "Make a folder in an image",
    .example = "mkdir -p disk.po GAMES/ARCADE",
    .run = session_change,
    .work = make,
};
