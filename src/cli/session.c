/* Opening an image for one command, and closing it. */
#include "cli/cli.h"

#include "base/charset.h"
#include "transfer/type_request.h"
#include "vfs/shelf/walk.h"

struct image_options session_options(enum access access, const struct arguments *arguments)
{
    return (struct image_options){.access = access,
                                  .traffic = progress_traffic(),
                                  .partition = arguments->partition,
                                  .filesystem = arguments->filesystem,
                                  .repairing = arguments->options[OPTION_REPAIR],
                                  .list_partitions = arguments->command == &info_command,
                                  .volume.sectors = arguments->options[OPTION_SECTORS],
                                  .volume.no_sparse = arguments->options[OPTION_NO_SPARSE]};
}

/* For a path into a zip, or a zip that has other files beside its one image. */
static struct image *open_within(const char *path, const struct image_options *options,
                                 struct error *error)
{
    struct error first = *error;
    const char *rest;
    struct shelf *shelf = shelf_open_start(path, &rest, options, error);
    struct item *item = shelf ? shelf_find(shelf, &rest) : NULL;
    if (item && !S_ISDIR(item->facts.mode))
        item = shelf_chosen(shelf, item);

    bool is_found = item;
    if (item && item->kind == ITEM_ZIP)
        item = shelf_only_image(shelf, item);
    else if (item && (rest[strspn(rest, "/")] || S_ISDIR(item->facts.mode)))
        item = NULL;
    if (is_found && !item && first.code == EISDIR)
        *error = first;
    else if (is_found && !item)
        error_set(error, EINVAL,
                  "this path does not end at one disk image; `orchardfs ls` lists what is there");
    struct image *image = item ? shelf_give_image(shelf, item) : NULL;
    if (!image)
        shelf_close(shelf);
    return image;
}

struct image *session_open(const char *path, enum access access, const struct arguments *arguments,
                           struct error *error)
{
    struct image_options options = session_options(access, arguments);
    struct image *image = image_open(path, &options, error);
    if (!image && (error->code == ENOTDIR || error->code == EISDIR))
        image = open_within(path, &options, error);
    if (image)
        image->volumes.fixed_time = arguments->fixed_time;
    return image;
}

int session_work(struct image *image, const struct arguments *arguments)
{
    const struct error *error = image->error;
    const char *path = arguments->operands[0];
    int status = EXIT_DONE;
    if (!image_finish(image, arguments->command->work(image, arguments)))
        status = error->code ? complain(path, error) : EXIT_FAILED;
    return image_close(image) || status ? status : complain(path, error);
}

static int run(const struct arguments *arguments, enum access access)
{
    struct error error;
    struct image *image = session_open(arguments->operands[0], access, arguments, &error);
    return image ? session_work(image, arguments) : complain(arguments->operands[0], &error);
}

int session_read(const struct arguments *arguments)
{
    return run(arguments, ACCESS_GLANCE);
}

int session_change(const struct arguments *arguments)
{
    return run(arguments, ACCESS_WRITE);
}

bool session_already_complained(struct image *image)
{
    image->error->code = 0;
    return false;
}

void session_tell_of_unmet(const struct unmet_types *unmet)
{
    if (unmet->aux_type)
        tell("--aux-type was not kept: this disk has no place for it in such a file");
    if (unmet->creator)
        tell("--creator was not kept: this disk has no place for it in such a file");
}

bool path_means_content(const struct node *node, const char *path)
{
    return !node->parent || ends_with(path, "/.");
}
