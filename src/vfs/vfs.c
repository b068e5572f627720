#include "vfs/vfs.h"

#include "archive/zip.h"
#include "base/io.h"
#include "vfs/cache.h"
#include "vfs/disk/trash_view.h"
#include "vfs/path.h"
#include "vfs/shelf/files.h"
#include "vfs/shelf/shelf.h"
#include "volume/path.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum { MEMO_BYTES = 4 << 20, PREVIEW_BYTES = 24 << 20 };

/* ---- Opening ---- */

static bool open_directly(struct vfs *vfs, const char *path, bool takes_archive)
{
    struct image_options options = vfs->options.image;

    /* Nothing nested can be written, so the image around it is not locked for that. */
    bool goes_on = !path_is_spent(buffer_text(&vfs->rest));
    if (goes_on && options.access >= ACCESS_WRITE)
        options.access = ACCESS_GLANCE;

    if (options.deleted) {
        trash_stop(&vfs->trash);
        trash_start(&vfs->trash, path);
        options.kept = trash_as_source(&vfs->trash);
    }

    struct image *image = image_open(path, &options, vfs->error);
    if (!image)
        return false;
    if (image->device->is_archive && !takes_archive) {
        image_close(image);
        return false;
    }

    vfs->top = item_add(vfs, NULL, path, ITEM_IMAGE);
    if (!vfs->top) {
        image_close(image);
        return false;
    }

    struct stat status;
    if (stat(path, &status) == 0)
        vfs->top->facts = facts_of(&status);
    vfs->top->facts.size = image->store->device.size;
    return cache_adopt(vfs, vfs->top, image);
}

/* For a file, the top item is the folder that it is in. */
static bool open_shelf(struct vfs *vfs, const char *path, bool is_folder)
{
    char real[PATH_MAX];

    if (!realpath(path, real))
        return fail(vfs->error, errno, "%s", strerror(errno));
    if (!is_folder) {
        buffer_print(&vfs->start_name, "%s", path_leaf(real));
        real[path_leaf(real) - real] = '\0';
    }

    if (vfs->options.image.deleted) {
        trash_stop(&vfs->trash);
        trash_start(&vfs->trash, real);
        buffer_print(&vfs->shelf_path, "%s", real);
    }
    return shelf_start(vfs, real);
}

static bool is_zip(const char *path, const struct stat *status)
{
    uint8_t head[4];

    if (!S_ISREG(status->st_mode))
        return false;
    int file = open_at(AT_FDCWD, path, O_RDONLY, 0);
    if (file < 0)
        return false;

    bool is_read = read_at(file, 0, SPAN(head));
    close(file);
    return is_read && zip_recognise(SPAN(head));
}

static bool open_zip(struct vfs *vfs, const char *path)
{
    enum vfs_need need = vfs->options.need;

    if (need != VFS_ANYTHING && !vfs->rest.size) {
        if (open_directly(vfs, path, need == VFS_DISK))
            return true;

        bool has_several_files = vfs->error->code == EISDIR;
        if (vfs->top || (need == VFS_DISK && !has_several_files))
            return false;
    }
    return open_shelf(vfs, path, false);
}

static bool open_start(struct vfs *vfs, const char *path)
{
    struct stat status;

    size_t length = path_find_start(path, &status);
    if (!length)
        return open_directly(vfs, path, true); /* which says what is wrong */

    buffer_append(&vfs->start_path, span_of(path, length));
    buffer_print(&vfs->rest, "%s", path + length);
    if (!buffer_check(&vfs->start_path, vfs->error) || !buffer_check(&vfs->rest, vfs->error))
        return false;

    const char *start = buffer_text(&vfs->start_path);
    if (S_ISDIR(status.st_mode) && vfs->options.need != VFS_DISK)
        return open_shelf(vfs, start, true);
    if (is_zip(start, &status))
        return open_zip(vfs, start);
    return open_directly(vfs, start, true);
}

struct vfs *vfs_open(const char *path, const struct vfs_options *options, struct error *error)
{
    struct vfs *vfs = malloc(sizeof *vfs);
    if (!vfs) {
        (void)fail_memory(error);
        return NULL;
    }
    *vfs = (struct vfs){.error = error, .options = *options};
    TAILQ_INIT(&vfs->opened);
    memos_start(&vfs->memos, options->disk.previews ? PREVIEW_BYTES : MEMO_BYTES);

    if (open_start(vfs, path))
        return vfs;
    vfs_close(vfs);
    return NULL;
}

bool vfs_close(struct vfs *vfs)
{
    if (!vfs)
        return true;

    bool ok = true;
    if (vfs->top) {
        ok = cache_close(vfs, vfs->top);
        item_remove(vfs, vfs->top);
    }

    trash_stop(&vfs->trash);
    buffer_free(&vfs->shelf_path);
    buffer_free(&vfs->start_name);
    buffer_free(&vfs->start_path);
    buffer_free(&vfs->rest);
    buffer_free(&vfs->items);
    buffer_free(&vfs->buckets);
    free(vfs);
    return ok;
}

/* ---- Its root ---- */

struct vnode vfs_top(const struct vfs *vfs)
{
    struct vnode top = {.item = vfs->top, .disk = vfs->direct};

    if (vfs->direct)
        top.view.node = vfs->direct->image->volumes.tree.root;
    return top;
}

bool vfs_start(struct vfs *vfs, struct vnode *start)
{
    struct item *item = item_current(vfs, vfs->top->number);
    if (item && vfs->start_name.size)
        item = shelf_lookup(vfs, item, buffer_text(&vfs->start_name));
    if (!item)
        return false;

    *start = (struct vnode){.item = item};
    return vnode_is_folder(*start) || vnode_enter(vfs, start);
}

bool vfs_root(struct vfs *vfs, struct vnode *root)
{
    LOCAL_BUFFER(path);
    struct route route;

    /* The slash says that an image at the end is to be entered, and is no deleted file. */
    bool needs_slash = vfs->options.image.deleted && vfs->rest.size;
    buffer_print(&path, "%s%s", buffer_text(&vfs->rest), needs_slash ? "/" : "");

    if (!vfs_start(vfs, root) || !path_follow(vfs, *root, buffer_text(&path), &route))
        return false;
    *root = route.end;

    if (vfs->options.need == VFS_DISK)
        return vnode_find_disk(vfs, root);
    return vnode_is_folder(*root) || vnode_enter(vfs, root);
}

void vfs_note_change(struct vfs *vfs)
{
    vfs->epoch++;
    vfs->top->unpacked = 0;
}
