#include "vfs/walk.h"

#include "archive/archive.h"
#include "vfs/shelf/shelf.h"

#include <stdlib.h>

struct walker {
    struct vfs *vfs;
    vnode_visitor *visit;
    void *context;
    struct buffer path;
    bool enters_archives; /* of every kind, and not only zips */
};

/* ---- Walking ---- */

static int by_text(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Appends a pointer to each name. */
static bool gather_names(struct vfs *vfs, struct vnode folder, struct buffer *pointers)
{
    if (!folder.disk && !shelf_list(vfs, folder.item))
        return false;

    size_t count = folder.disk ? node_child_count(folder.view.node) : item_child_count(folder.item);
    for (size_t i = 0; i < count; i++) {
        const char *name = folder.disk ? node_name(node_child(folder.view.node, i))
                                       : item_child(folder.item, i)->name;
        buffer_append(pointers, span_of(&name, sizeof name));
    }
    return buffer_check(pointers, vfs->error);
}

/* Appends each name and a NUL. They are copied, as the folder may be closed during the walk. */
static bool list_names(struct vfs *vfs, struct vnode folder, struct buffer *names)
{
    LOCAL_BUFFER(pointers);
    if (!gather_names(vfs, folder, &pointers))
        return false;

    size_t count = BUFFER_COUNT(&pointers, const char *);
    if (count)
        qsort(pointers.data, count, sizeof(const char *), by_text);

    for (size_t i = 0; i < count; i++) {
        const char *name = BUFFER_ITEMS(&pointers, const char *)[i];
        buffer_append(names, span_of(name, strlen(name) + 1));
    }
    return buffer_check(names, vfs->error);
}

static bool find_shown(struct vfs *vfs, uint64_t folder_id, const char *name, struct vnode *shown)
{
    struct vnode folder;

    vfs_make_room(vfs);
    if (!vnode_of_id(vfs, folder_id, &folder) || !vnode_child(vfs, folder, name, shown))
        return false;
    return vnode_show(vfs, shown);
}

static bool may_go_into(const struct walker *self, struct vnode vnode)
{
    if (vnode_is_shelf(vnode))
        return true;
    return self->enters_archives && vnode_is_folder(vnode) && vnode.disk->image->device->is_archive;
}

static bool walk(struct walker *self, struct vnode folder)
{
    LOCAL_BUFFER(names);
    size_t length = self->path.size;
    uint64_t id = vnode_id(self->vfs, folder);

    if (!list_names(self->vfs, folder, &names))
        return self->visit(self->context, NULL, buffer_text(&self->path)) != STOP;

    for (const char *name = buffer_text(&names); *name; name += strlen(name) + 1) {
        buffer_resize(&self->path, length);
        buffer_print(&self->path, "%s%s", length ? "/" : "", name);

        struct vnode child;
        bool is_found = find_shown(self->vfs, id, name, &child);
        enum step step =
            self->visit(self->context, is_found ? &child : NULL, buffer_text(&self->path));
        if (step == STOP)
            return false;

        bool goes_in = step == GO_ON && is_found && may_go_into(self, child);
        if (goes_in && !walk(self, child))
            return false;
    }
    return true;
}

bool vfs_walk(struct vfs *vfs, struct vnode shelf, vnode_visitor *visit, void *context)
{
    struct walker walker = {.vfs = vfs, .visit = visit, .context = context};

    bool is_finished = walk(&walker, shelf);
    buffer_free(&walker.path);
    return is_finished;
}

bool vfs_walk_archive(struct vfs *vfs, struct vnode archive, vnode_visitor *visit, void *context)
{
    struct walker walker = {
        .vfs = vfs, .visit = visit, .context = context, .enters_archives = true};
    bool was_nested = vfs->options.nested;

    vfs->options.nested = true;
    bool is_finished = walk(&walker, archive);
    vfs->options.nested = was_nested;

    buffer_free(&walker.path);
    return is_finished;
}

/* ---- Looking for images ---- */

struct search {
    struct vfs *vfs;
    uint64_t found;   /* the id of an image, or 0 */
    uint64_t package; /* the id of an archive that may hold one */
    size_t packages;
    bool has_unchosen; /* an image has been turned away */
};

static bool is_image(const struct vnode *vnode)
{
    return vnode && vnode_is_root(*vnode) && !vnode_is_shelf(*vnode);
}

static enum step stop_at_second_image(void *context, const struct vnode *vnode, const char *path)
{
    struct search *search = context;
    (void)path;

    if (!is_image(vnode))
        return GO_ON;
    if (archive_is_package(vnode->view.node->volume)) {
        search->package = vnode_id(search->vfs, *vnode);
        search->packages++;
        return GO_ON;
    }

    if (search->found)
        return STOP;
    search->found = vnode_id(search->vfs, *vnode);
    return GO_ON;
}

bool vfs_find_only_image(struct vfs *vfs, struct vnode *vnode)
{
    struct search search = {.vfs = vfs};

    if (!vfs_walk(vfs, *vnode, stop_at_second_image, &search))
        return false;
    if (search.found)
        return vnode_of_id(vfs, search.found, vnode);
    return search.packages == 1 && vnode_of_id(vfs, search.package, vnode);
}

static enum step stop_at_first_image(void *context, const struct vnode *vnode, const char *path)
{
    struct search *search = context;
    (void)path;

    if (vnode && vnode_is_unchosen(search->vfs, *vnode))
        search->has_unchosen = true;
    return is_image(vnode) ? STOP : GO_ON;
}

static bool fail_as_unchosen(struct vfs *vfs)
{
    const struct image_options *options = &vfs->options.image;

    if (!options->partition)
        return fail(vfs->error, EINVAL, "no image here has a %s volume",
                    options->filesystem->title);
    if (!options->filesystem)
        return fail(vfs->error, EINVAL, "no image here has a volume in partition %u",
                    options->partition);
    return fail(vfs->error, EINVAL, "no image here has a %s volume in partition %u",
                options->filesystem->title, options->partition);
}

bool vfs_honours_choice(struct vfs *vfs, struct vnode *vnode)
{
    struct search search = {.vfs = vfs};
    struct vnode shown = *vnode;

    if (!image_options_choose(&vfs->options.image) || !vnode_is_on_shelf(*vnode))
        return true;
    if (!vnode_show(vfs, &shown))
        return false;
    if (!vnode_is_shelf(shown))
        return vnode_is_unchosen(vfs, shown) ? fail_as_unchosen(vfs) : true;

    /* A file of the host's is no more than its item, and its id would lead to its root. */
    bool is_host_file = !vnode->disk && !vnode_is_folder(*vnode);
    uint64_t id = vnode_id(vfs, *vnode);

    bool has_chosen = !vfs_walk(vfs, shown, stop_at_first_image, &search);
    if (search.has_unchosen && !has_chosen)
        return fail_as_unchosen(vfs);
    if (!vnode_of_id(vfs, id, vnode))
        return false;

    if (is_host_file)
        *vnode = (struct vnode){.item = vnode->item};
    return true;
}
