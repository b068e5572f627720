/* Opening an image for one command, and closing it. */
#include "cli/cli.h"

#include "base/charset.h"

struct image *session_open(const char *path, enum access access, const struct arguments *arguments,
                           struct error *error)
{
    struct image_options options = {.access = access,
                                    .traffic = progress_traffic(),
                                    .partition = arguments->partition,
                                    .filesystem = arguments->filesystem,
                                    .repairing = arguments->options[OPTION_REPAIR],
                                    .list_partitions = arguments->command == &info_command,
                                    .volume.sectors = arguments->options[OPTION_SECTORS],
                                    .volume.no_sparse = arguments->options[OPTION_NO_SPARSE]};
    struct image *image = image_open(path, &options, error);
    if (image)
        image->fixed_time = arguments->fixed_time;
    return image;
}

static int run(const struct arguments *arguments, enum access access)
{
    struct error error;
    const char *path = arguments->operands[0];
    struct image *image = session_open(path, access, arguments, &error);
    if (!image)
        return complain(path, &error);
    int status = EXIT_DONE;

    if (!image_finish(image, arguments->command->work(image, arguments)))
        status = error.code ? complain(path, &error) : EXIT_FAILED;
    return image_close(image) || status ? status : complain(path, &error);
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

bool path_means_content(const struct node *node, const char *path)
{
    return !node->parent || ends_with(path, "/.");
}
