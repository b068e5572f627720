#include "vfs/shelf/walk.h"
#include "base/io.h"

#include <stdlib.h>

struct shelf *shelf_open_start(const char *path, const char **rest,
                               const struct image_options *options, struct error *error)
{
    LOCAL_BUFFER(start);
    struct stat status;
    size_t length = path_find_start(path, &status);
    buffer_append(&start, length ? span_of(path, length) : span_of_string(path));
    *rest = path + start.size;
    return shelf_new(buffer_text(&start), options, error);
}

/* A path into a zip of one image may name that member, and not go straight to the image's files. */
static bool enters_image(struct shelf *shelf, struct item *item, const char *path)
{
    LOCAL_BUFFER(name);
    struct image *image = item->kind == ITEM_IMAGE ? item_image(shelf, item) : NULL;
    path += strspn(path, "/");
    buffer_append(&name, span_of(path, strcspn(path, "/")));
    if (!image || image->device->zip_depth == image->store->device.zip_depth ||
        image_find(image, buffer_text(&name)))
        return item->kind == ITEM_IMAGE;
    return !shelf_unzip(shelf, item, buffer_text(&name));
}

struct item *shelf_find(struct shelf *shelf, const char **path)
{
    LOCAL_BUFFER(name);
    struct item *item = shelf_root(shelf);
    while (item && !enters_image(shelf, item, *path) && *(*path += strspn(*path, "/"))) {
        if (!item_has_items(item)) {
            error_set(shelf->error, ENOTDIR, "%s: %s", item->name,
                      item->flaw ? item->flaw : "this is no folder, archive or disk image");
            return NULL;
        }
        buffer_resize(&name, 0);
        buffer_append(&name, span_of(*path, strcspn(*path, "/")));
        *path += name.size;
        if (strcmp(buffer_text(&name), ".") != 0 &&
            !(item = shelf_lookup(shelf, item, buffer_text(&name))))
            error_about(shelf->error, buffer_text(&name));
    }
    return item;
}

struct walker {
    struct shelf *shelf;
    item_visitor *visit;
    void *context;
    struct buffer path;
};

static int by_name(const void *a, const void *b)
{
    return strcmp((*(struct item *const *)a)->name, (*(struct item *const *)b)->name);
}

/* Appends each name and a NUL. */
static bool list_names(struct shelf *shelf, struct item *folder, struct buffer *names)
{
    LOCAL_BUFFER(sorted);
    if (!shelf_list(shelf, folder))
        return false;
    buffer_append(&sorted, buffer_span(&folder->children));
    if (sorted.size)
        qsort(sorted.data, BUFFER_COUNT(&sorted, struct item *), sizeof(struct item *), by_name);
    for (size_t i = 0; i < BUFFER_COUNT(&sorted, struct item *); i++) {
        const char *name = BUFFER_ITEMS(&sorted, struct item *)[i]->name;
        buffer_append(names, span_of(name, strlen(name) + 1));
    }
    return buffer_check(&sorted, shelf->error) && buffer_check(names, shelf->error);
}

static bool walk(struct walker *self, struct item *folder)
{
    LOCAL_BUFFER(names);
    struct shelf *shelf = self->shelf;
    size_t length = self->path.size;
    uint32_t number = folder->number;
    if (!list_names(shelf, folder, &names))
        return self->visit(self->context, NULL, buffer_text(&self->path)) != STOP;
    for (size_t at = 0; at < names.size; at += strlen(buffer_text(&names) + at) + 1) {
        const char *name = buffer_text(&names) + at;
        buffer_resize(&self->path, length);
        buffer_print(&self->path, "%s%s", length ? "/" : "", name);
        shelf_make_room(shelf);
        folder = shelf_item(shelf, number);
        struct item *item = folder ? shelf_lookup(shelf, folder, name) : NULL;
        enum step step = self->visit(self->context, item, buffer_text(&self->path));
        if (step == STOP || (step == GO_ON && item && item_has_items(item) && !walk(self, item)))
            return false;
    }
    return true;
}

bool shelf_walk(struct shelf *shelf, struct item *folder, item_visitor *visit, void *context)
{
    struct walker walker = {shelf, visit, context, {0}};
    bool finished = walk(&walker, folder);
    buffer_free(&walker.path);
    return finished;
}

/* The context is the number of the image that has been found, or 0. */
static enum step note_image(void *context, struct item *item, const char *path)
{
    uint32_t *found = context;
    (void)path;
    if (!item || item->kind != ITEM_IMAGE)
        return GO_ON;
    if (*found)
        return STOP;
    *found = item->number;
    return GO_ON;
}

struct item *shelf_only_image(struct shelf *shelf, struct item *zip)
{
    uint32_t found = 0;
    bool is_alone = zip->kind == ITEM_ZIP && shelf_walk(shelf, zip, note_image, &found) && found;
    return is_alone ? shelf_item(shelf, found) : NULL;
}

/* The context says whether an image has been turned away. */
static enum step find_chosen(void *context, struct item *item, const char *path)
{
    bool *has_unchosen = context;
    (void)path;
    if (!item)
        return GO_ON;

    *has_unchosen |= item->is_unchosen;
    return item->kind == ITEM_IMAGE ? STOP : GO_ON;
}

static bool honours_choice(struct shelf *shelf, struct item *item)
{
    const struct image_options *options = &shelf->options;
    bool has_unchosen = item->is_unchosen;
    bool has_chosen = item_has_items(item) && !shelf_walk(shelf, item, find_chosen, &has_unchosen);
    if (has_chosen || !has_unchosen)
        return true;

    if (!options->partition)
        return fail(shelf->error, EINVAL, "no image here has a %s volume",
                    options->filesystem->title);
    if (!options->filesystem)
        return fail(shelf->error, EINVAL, "no image here has a volume in partition %u",
                    options->partition);
    return fail(shelf->error, EINVAL, "no image here has a %s volume in partition %u",
                options->filesystem->title, options->partition);
}

struct item *shelf_chosen(struct shelf *shelf, struct item *item)
{
    uint32_t number = item->number;
    if (!image_options_choose(&shelf->options))
        return item;
    return honours_choice(shelf, item) ? shelf_item(shelf, number) : NULL;
}
