#include "transfer/unpack.h"

#include "base/io.h"
#include "vfs/shelf/walk.h"

#include <unistd.h>

struct unpacker {
    struct shelf *shelf;
    const struct export_options *options;
    const char *path;
    struct stat destination;
    bool ok;
};

static bool is_same_file(const struct item *item, const struct stat *status)
{
    return !item->zip && item->facts.device == status->st_dev &&
           item->facts.inode == status->st_ino;
}

static bool would_overwrite(const struct item *item, const char *path)
{
    struct stat status;
    while (item->zip)
        item = item->zip;
    return stat(path, &status) == 0 && is_same_file(item, &status);
}

bool unpack_file(struct shelf *shelf, struct item *item, const char *path)
{
    struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, item_time(item)};
    struct reader bytes;
    if (!item_bytes(shelf, item, &bytes))
        return false;
    if (!path)
        return reader_send(bytes, STDOUT_FILENO, "to standard output");
    if (would_overwrite(item, path))
        return fail(shelf->error, EINVAL, "this is the file itself; choose another destination");
    int file = open_at(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, item->facts.mode & 0777);
    if (file < 0)
        return fail_system(shelf->error, "cannot write %s", path);
    bool ok = reader_send(bytes, file, path);
    futimens(file, times);
    return close(file) == 0 ? ok : fail_system(shelf->error, "cannot write %s", path);
}

static bool make_folder(struct shelf *shelf, const struct item *item, const char *path)
{
    if (would_overwrite(item, path))
        return fail(shelf->error, EINVAL, "%s is what is being copied; choose another destination",
                    path);
    return mkdir(path, 0777) == 0 || errno == EEXIST ||
           fail_system(shelf->error, "cannot make the folder %s", path);
}

static bool copy_link(struct shelf *shelf, struct item *item, const char *path)
{
    LOCAL_BUFFER(target);
    if (!S_ISLNK(item->facts.mode))
        return fail(shelf->error, EINVAL, "this is a special file, and was not copied");
    return item_link(shelf, item, &target) &&
           (symlink(buffer_text(&target), path) == 0 || errno == EEXIST ||
            fail_system(shelf->error, "cannot make the link %s", path));
}

static enum step unpack_item(void *context, struct item *item, const char *path)
{
    LOCAL_BUFFER(from);
    LOCAL_BUFFER(to);
    struct unpacker *self = context;
    struct export_options options = *self->options;
    struct image *image = item && item->kind == ITEM_IMAGE ? item_image(self->shelf, item) : NULL;
    buffer_print(&from, "%s/%s", options.image_path, path);
    buffer_print(&to, "%s/%s", self->path, path);
    options.image_path = buffer_text(&from);
    if (item && is_same_file(item, &self->destination))
        return PASS_OVER;
    if (image) {
        self->ok &= export_node(image->volumes.tree.root, buffer_text(&to), &options);
        return GO_ON;
    }
    if (item && item_has_items(item) && make_folder(self->shelf, item, buffer_text(&to)))
        return GO_ON;
    if (item && item->kind == ITEM_FILE && unpack_file(self->shelf, item, buffer_text(&to)))
        return GO_ON;
    if (item && item->kind == ITEM_SPECIAL && copy_link(self->shelf, item, buffer_text(&to)))
        return GO_ON;
    options.complain(options.image_path, self->shelf->error);
    self->ok = false;
    return PASS_OVER;
}

bool unpack_folder(struct shelf *shelf, struct item *folder, const char *path,
                   const struct export_options *options)
{
    struct unpacker self = {.shelf = shelf, .options = options, .path = path, .ok = true};
    if (!make_folder(shelf, folder, path)) {
        options->complain(options->image_path, shelf->error);
        return false;
    }
    stat(path, &self.destination);
    shelf_walk(shelf, folder, unpack_item, &self);
    return self.ok;
}
