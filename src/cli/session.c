/* Opening an image for one command, and closing it. */
#include "cli/cli.h"

#include "cli/disk_source.h"
#include "cli/mistakes.h"
#include "transfer/type_request.h"

struct image_options session_options(enum access access, const struct arguments *arguments)
{
    return (struct image_options){.access = access,
                                  .traffic = progress_traffic(),
                                  .partition = arguments->partition,
                                  .filesystem = arguments->filesystem,
                                  .deleted = arguments->options[OPTION_DELETED],
                                  .repairing = arguments->options[OPTION_REPAIR],
                                  .list_partitions = arguments->command == &info_command,
                                  .volume.encoding = arguments->encoding,
                                  .volume.sectors = arguments->options[OPTION_SECTORS],
                                  .volume.no_sparse = arguments->options[OPTION_NO_SPARSE]};
}

bool session_open(struct session *session, const char *path, const struct image_options *options,
                  struct error *error)
{
    struct vfs_options wanted = {.need = VFS_DISK, .image = *options};
    struct vnode root;

    *session = (struct session){.vfs = vfs_open(path, &wanted, error)};
    if (!session->vfs)
        return false;
    if (!vfs_root(session->vfs, &root)) {
        session_close(session);
        return false;
    }

    session->image = root.disk->image;
    return true;
}

bool session_close(struct session *session)
{
    bool ok = vfs_close(session->vfs);
    *session = (struct session){0};
    return ok;
}

static int run(const struct arguments *arguments, enum access access)
{
    const char *path = arguments->operands[0];
    struct image_options options = session_options(access, arguments);
    struct session session;
    struct error error;

    bool is_open = arguments->command == &copy_command
                       ? disk_source_open(&session, path, &options, &error)
                       : session_open(&session, path, &options, &error);
    if (!is_open) {
        mistake_advise_on_order(arguments, &error);
        return complain(path, &error);
    }
    session.image->volumes.fixed_time = arguments->fixed_time;

    bool is_done = arguments->command->work(session.image, arguments);
    if (!image_finish(session.image, is_done)) {
        struct error failure = error;
        session_close(&session);

        if (failure.code == ENOENT)
            mistake_advise_on_order(arguments, &failure);
        return status_of_failure(path, &failure);
    }
    return session_close(&session) ? EXIT_DONE : complain(path, &error);
}

int session_read(const struct arguments *arguments)
{
    return run(arguments, ACCESS_GLANCE);
}

int session_change(const struct arguments *arguments)
{
    return run(arguments, ACCESS_WRITE);
}

bool already_complained(struct error *error)
{
    error->code = 0;
    return false;
}

int status_of_failure(const char *subject, const struct error *error)
{
    return error->code ? complain(subject, error) : EXIT_FAILED;
}

void session_tell_of_unmet(const struct unmet_types *unmet)
{
    if (unmet->aux_type)
        tell("--aux-type was not kept: this disk has no place for it in such a file");
    if (unmet->creator)
        tell("--creator was not kept: this disk has no place for it in such a file");
}
