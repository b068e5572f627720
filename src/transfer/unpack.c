#include "transfer/unpack.h"

#include "base/io.h"
#include "os/dialect.h"
#include "vfs/walk.h"
#include "volume/read.h"

#include <unistd.h>

struct unpacker {
    struct vfs *vfs;
    const struct export_options *options;

    /* While a folder is walked. */
    bool is_walking;
    struct buffer source;
    const char *destination;
    struct stat destination_status;
    bool failed;
};

static bool would_overwrite(struct vnode vnode, const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && vnode_is_in_host_file(vnode, &status);
}

/* ---- What the host has, and folders. These leave the complaining to their caller. ---- */

static bool copy_host_file(struct vfs *vfs, struct vnode vnode, const struct stat *status,
                           const char *path)
{
    struct reader bytes;
    if (!vnode_host_bytes(vfs, vnode, &bytes))
        return false;
    if (would_overwrite(vnode, path))
        return fail(vfs->error, EINVAL, "this is the file itself; choose another destination");

    int file = open_at(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, status->st_mode & 0777);
    if (file < 0)
        return fail_system(vfs->error, "cannot write %s", path);

    bool is_sent = reader_send(bytes, file, path);
    struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, status->st_mtim};
    futimens(file, times);

    if (close(file) != 0)
        return fail_system(vfs->error, "cannot write %s", path);
    return is_sent;
}

static bool copy_link(struct vfs *vfs, struct vnode vnode, const char *path)
{
    LOCAL_BUFFER(target);
    if (!vnode_read_link(vfs, vnode, &target))
        return false;

    if (symlink(buffer_text(&target), path) != 0 && errno != EEXIST)
        return fail_system(vfs->error, "cannot make the link %s", path);
    return true;
}

static bool copy_from_host(const struct unpacker *self, struct vnode vnode, const char *path)
{
    struct vfs *vfs = self->vfs;
    struct stat status;
    if (!vnode_status(vfs, vnode, &status))
        return false;

    /* A link that is named by itself is refused, as no file. */
    if (S_ISREG(status.st_mode) || !self->is_walking)
        return copy_host_file(vfs, vnode, &status, path);
    if (S_ISLNK(status.st_mode))
        return copy_link(vfs, vnode, path);
    return fail(vfs->error, EINVAL, "this is a special file, and was not copied");
}

static bool make_folder(struct vfs *vfs, struct vnode shelf, const char *path)
{
    if (would_overwrite(shelf, path))
        return fail(vfs->error, EINVAL, "%s is what is being copied; choose another destination",
                    path);

    if (mkdir(path, 0777) != 0 && errno != EEXIST)
        return fail_system(vfs->error, "cannot make the folder %s", path);
    return true;
}

/* ---- Anything ---- */

/* Whether there is nothing to it that a file of the host's could not hold. */
static bool is_plain_file(const struct node *node)
{
    bool has_types = node->entry.metadata.known & KNOWN_TYPES;
    return !node->is_folder && !has_types && !node->entry.size[RESOURCE_FORK];
}

/* For a zip's member, or a whole disk. */
static bool copy_from_volume(const struct unpacker *self, struct vnode vnode, const char *path)
{
    LOCAL_BUFFER(image_path);
    struct export_options options = *self->options;

    if (is_plain_file(vnode.view.node))
        options = (struct export_options){.metadata = METADATA_NONE, .complain = options.complain};

    vnode_image_path(self->vfs, vnode, &image_path);
    options.image_path = buffer_text(&image_path);
    return export_node(vnode.view.node, path, &options);
}

/* Of a shelf, this makes only the folder. */
static bool copy_one(const struct unpacker *self, struct vnode vnode, const char *path)
{
    bool is_shelf = vnode_is_shelf(vnode);
    if (vnode.disk && !is_shelf)
        return copy_from_volume(self, vnode, path);

    bool ok = is_shelf ? make_folder(self->vfs, vnode, path) : copy_from_host(self, vnode, path);
    if (ok)
        return true;

    LOCAL_BUFFER(source);
    vnode_full_path(self->vfs, vnode, &source);
    self->options->complain(buffer_text(&source), self->vfs->error);
    return false;
}

static enum step visit(void *context, const struct vnode *vnode, const char *inner)
{
    LOCAL_BUFFER(path);
    struct unpacker *self = context;

    if (!vnode) {
        buffer_print(&path, "%s/%s", buffer_text(&self->source), inner);
        self->options->complain(buffer_text(&path), self->vfs->error);
        self->failed = true;
        return PASS_OVER;
    }

    /* The copy may be made inside the folder that is copied. */
    if (!vnode->disk && vnode_is_in_host_file(*vnode, &self->destination_status))
        return PASS_OVER;

    buffer_print(&path, "%s/%s", self->destination, inner);
    if (copy_one(self, *vnode, buffer_text(&path)))
        return GO_ON;
    self->failed = true;
    return PASS_OVER;
}

bool unpack(struct vfs *vfs, struct vnode vnode, const char *path,
            const struct export_options *options)
{
    struct unpacker self = {.vfs = vfs, .options = options, .destination = path};

    if (!copy_one(&self, vnode, path))
        return false;
    if (!vnode_is_shelf(vnode))
        return true;

    self.is_walking = true;
    stat(path, &self.destination_status);
    vnode_full_path(vfs, vnode, &self.source);
    vfs_walk(vfs, vnode, visit, &self);

    buffer_free(&self.source);
    return !self.failed;
}

bool unpack_to_output(struct vfs *vfs, struct vnode file)
{
    struct reader bytes;

    if (file.disk)
        bytes = node_reader(file.view.node, DATA_FORK);
    else if (!vnode_host_bytes(vfs, file, &bytes))
        return false;
    return reader_send(bytes, STDOUT_FILENO, "to standard output");
}
