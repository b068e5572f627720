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

    bool exists = name.size == 0;
    if (exists && may_exist)
        return true;
    if (exists)
        return fail(image->error, EEXIST, "%s: it exists already", path);

    if (!node_create(folder, buffer_text(&name), true))
        return fail_about(image->error, path);
    return true;
}

static bool make_parents(struct image *image, const char *path)
{
    LOCAL_BUFFER(above);

    for (const char *at = path; *at; at++) {
        if (*at == '/' && !make_one(image, buffer_text(&above), true))
            return false;
        buffer_append_byte(&above, (uint8_t)*at);
    }
    return true;
}

static bool make(struct image *image, const struct arguments *arguments)
{
    const char *path = arguments->operands[1];
    bool with_parents = arguments->options[OPTION_PARENTS];

    if (with_parents && !make_parents(image, path))
        return false;
    return make_one(image, path, with_parents);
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
