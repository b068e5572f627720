#include "cli/disk_source.h"

#include "archive/archive.h"
#include "vfs/path.h"

static bool is_package(const struct session *session)
{
    return archive_is_package(session->image->volumes.first);
}

/* Closes the session on failure. `choice` may be NULL. */
static bool go_to_disk(struct session *session, const struct image_options *choice)
{
    struct vnode root;

    if (!vfs_root(session->vfs, &root) || !vnode_find_packed_disk(session->vfs, &root, choice)) {
        session_close(session);
        return false;
    }

    session->image = root.disk->image;
    return true;
}

/* For a path that did not open with a choice of partition or file system, as no archive does. If it
 * leads to no archive, the error stays as it is. */
static bool open_archive(struct session *session, const char *path, struct image_options options,
                         struct error *error)
{
    struct error reason = *error;
    options.partition = 0;
    options.filesystem = NULL;

    if (session_open(session, path, &options, error) && is_package(session))
        return true;

    session_close(session);
    *error = reason;
    return false;
}

bool disk_source_open(struct session *session, const char *path,
                      const struct image_options *options, struct error *error)
{
    if (session_open(session, path, options, error))
        return is_package(session) ? go_to_disk(session, NULL) : true;

    if (!image_options_choose(options) || !open_archive(session, path, *options, error))
        return false;
    return go_to_disk(session, options);
}
