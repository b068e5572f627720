/* Walking a source, and finding where each part of it goes. */
#include "base/charset.h"
#include "base/io.h"
#include "codec/text/convert.h"
#include "codec/wrapper/suffix.h"
#include "transfer/companion.h"
#include "transfer/desktop.h"
#include "transfer/importer.h"
#include "volume/change.h"
#include "volume/drive.h"
#include "volume/naming.h"
#include "volume/script.h"

#include <stdarg.h>
#include <stdio.h>

/* ---- Remarks and failures ---- */

void import_remark(struct importer *self, const char *format, ...)
{
    if (!self->options->remarks)
        return;

    char text[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    buffer_print(self->options->remarks, "%s: %s%c", buffer_text(&self->path), text, '\0');
}

static bool fail_about_source(struct importer *self)
{
    return fail_about(self->error, buffer_text(&self->path));
}

static void measure(struct importer *self, const struct whole_file *file)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    uint64_t size[FORKS] = {file->forks[DATA_FORK].size, file->forks[RESOURCE_FORK].size};
    uint32_t unit = filesystem->space(self->volume).unit;

    uint64_t units = DIVIDE_UP(size[DATA_FORK], unit) + DIVIDE_UP(size[RESOURCE_FORK], unit);
    self->units_needed += MAX(units, 1);
    if (filesystem->overhead)
        self->units_needed += filesystem->overhead(size);
}

/* For a file or folder that could not be stored. If that was for lack of room, the import goes on,
 * only to measure. */
static bool go_on_if_full(struct importer *self, const struct whole_file *file)
{
    error_about(self->error, buffer_text(&self->path));
    if (self->error->code != ENOSPC)
        return false;

    self->is_full = true;
    self->why_full = *self->error;
    measure(self, file);
    return true;
}

static bool fail_as_full(struct importer *self)
{
    *self->error = self->why_full;
    if (self->units_needed <= self->units_free)
        return false;

    uint32_t unit = self->volume->filesystem->space(self->volume).unit;
    uint64_t bytes = (self->units_needed - self->units_free) * unit;
    bool in_sectors = self->volume->track_sectors;
    return fail(self->error, ENOSPC,
                "the disk is too small by %ju %s (%ju bytes); remove files or use a larger one",
                (uintmax_t)(bytes / (in_sectors ? SECTOR_SIZE : BLOCK_SIZE)),
                in_sectors ? "sectors" : "blocks", (uintmax_t)bytes);
}

/* ---- Folders ---- */

static bool import_source(struct importer *self, struct source *source, struct node *folder,
                          const char *name);

struct filling {
    struct importer *importer;
    struct node *folder; /* may be NULL once the disk is full */
};

/* The Finder's files describe their own disk, so they never take the place of another's. */
static bool stays_behind(const struct source *source, struct node *folder)
{
    if (!source->node || !folder || !desktop_is_database(source->node))
        return false;

    const char *name = node_name(source->node);
    folder = drive_folder_for(folder, name);
    return !folder->volume->filesystem->has_forks || tree_find(folder->volume->tree, folder, name);
}

static bool import_child(void *context, const char *name, struct source *child)
{
    const struct filling *filling = context;
    struct importer *self = filling->importer;
    size_t length = self->path.size;
    buffer_print(&self->path, "/%s", name);

    bool ok = true;
    if (!child)
        ok = fail_about_source(self);
    else if (stays_behind(child, filling->folder))
        import_remark(self, "left behind, since the Finder's file describes only its own disk");
    else
        ok = import_source(self, child, filling->folder, NULL);

    buffer_resize(&self->path, length);
    return ok;
}

static bool reserve_child(void *context, const char *name, struct source *child)
{
    const struct filling *filling = context;
    (void)child;

    import_reserve(filling->importer, filling->folder, name);
    return true;
}

static bool import_children(struct importer *self, struct source *source, struct node *folder)
{
    if (self->depth > DEEPEST_FOLDER) {
        error_set(self->error, ELOOP, "folders nest too deep");
        return fail_about_source(self);
    }

    struct filling filling = {self, folder};
    if (import_replaces_fitted(self) && folder && node_child_count(folder))
        source->kind->walk(source, reserve_child, &filling);

    self->depth++;
    enum source_walk outcome = source->kind->walk(source, import_child, &filling);
    self->depth--;

    if (outcome == WALK_CANNOT_LIST)
        return fail_about_source(self);
    return outcome == WALK_DONE;
}

static bool import_folder(struct importer *self, struct source *source, struct whole_file *file,
                          struct node *parent, const char *name)
{
    struct node *folder = NULL;
    if (!self->is_full) {
        folder = import_enter_folder(self, parent, name);
        if (!folder && !go_on_if_full(self, file))
            return false;
    }
    if (folder)
        import_claim(self, folder);

    if (!import_children(self, source, folder))
        return false;
    if (self->is_full || !folder)
        return true;

    /* A folder's type, or its window, means something only to its own file system. */
    const struct node *native = source_native_node(source);
    if (native && native->volume->filesystem != folder->volume->filesystem)
        file->metadata.known &= ~(unsigned)KNOWN_TYPES;

    if (!import_finish_folder(self, folder, &file->metadata))
        return fail_about_source(self);
    return true;
}

/* ---- Any source ---- */

/* A name that the user gives may carry types, unless the disk can hold it as it is. */
static void take_suffix(const struct node *folder, char *name, struct metadata *metadata)
{
    struct suffix suffix;
    bool has_suffix = suffix_parse(name, &suffix) && suffix.fork == DATA_FORK;
    if (!has_suffix || naming_is_legal(folder, name))
        return;

    name[suffix.stem_length] = '\0';
    metadata_merge(metadata, &suffix.types, KNOWN_TYPES);
}

/* Has the disk store a name in the encoding that it came in, so that it keeps its bytes. */
static void announce_encoding(struct importer *self, struct incoming *incoming)
{
    struct volume_set *set = self->volume->set;
    struct metadata *metadata = &incoming->file.metadata;
    metadata->encoding = (uint8_t)set->options.encoding;

    const struct entry *native = incoming->native ? &incoming->native->entry : NULL;
    if (native && native->name_encoding != ENCODING_DEFAULT)
        set->arriving_encoding = native->name_encoding;
    else
        set->arriving_encoding = metadata_encoding(native ? &native->metadata : metadata);
}

/* The script of a file's old name says nothing of a new one. */
static void rename_script(const struct volume *volume, const char *name, struct whole_file *file)
{
    struct stored_name stored;
    bool is_renamed = strcmp(name, file->name) != 0;
    if (!is_renamed || !(file->metadata.known & KNOWN_FINDER_INFO))
        return;

    if (script_store(volume, name, ENCODING_DEFAULT, &stored))
        metadata_name_script(&file->metadata, name_span(&stored.bytes), stored.encoding);
}

/* With no `name`, the source's own is used. */
static bool import_source(struct importer *self, struct source *source, struct node *folder,
                          const char *name)
{
    LOCAL_INCOMING(incoming);
    struct whole_file *file = &incoming.file;
    incoming.native = source_native_node(source);
    if (!source->kind->read(source, file))
        return fail_about_source(self);

    bool is_litter = !file->name[0];
    if (is_litter)
        return true;

    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", name ? name : file->name);
    if (!self->is_full) {
        folder = drive_folder_for(folder, stem);
        self->volume = folder->volume;
    }

    announce_encoding(self, &incoming);
    rename_script(self->volume, stem, file);

    if (source->is_folder)
        return import_folder(self, source, file, folder, stem);
    if (self->is_full) {
        measure(self, file);
        return true;
    }

    if (name)
        take_suffix(folder, stem, &file->metadata);
    if (!import_store_file(self, &incoming, folder, stem))
        return go_on_if_full(self, file);
    return true;
}

/* ---- The whole ---- */

bool import_destination(struct image *image, const char *path, struct node **folder,
                        struct buffer *name)
{
    *folder = image_find(image, path);
    if (*folder && (*folder)->is_folder)
        return true;

    LOCAL_BUFFER(trimmed);
    path_trim_slashes(path, &trimmed);
    const char *leaf = path_leaf(buffer_text(&trimmed));
    name_compose(leaf, name);

    LOCAL_BUFFER(above);
    buffer_print(&above, "%.*s", (int)MAX(leaf - buffer_text(&trimmed) - 1, 0), path);
    *folder = image_find(image, buffer_text(&above));
    if (!*folder)
        return false;
    if (!(*folder)->is_folder)
        return fail(image->error, ENOTDIR, "%s is not a folder", buffer_text(&above));

    *folder = drive_folder_for(*folder, buffer_text(name));
    return true;
}

/* A root cannot be made anew, so one that has no window yet takes that of what is copied to it. */
static bool import_window(struct importer *self, struct source *source, struct node *folder)
{
    bool has_window = folder->entry.metadata.known & KNOWN_FINDER_INFO;
    if (folder != folder->volume->root || has_window || self->options->raw)
        return true;
    if (source->node)
        return node_update(folder, &source->node->entry.metadata);

    struct whole_file file;
    if (!source->kind->read(source, &file))
        return fail_about_source(self);
    return node_update(folder, &file.metadata);
}

static bool import_top(struct importer *self, struct source *source, const char *path)
{
    struct image *image = image_of(self->volume);
    if (source->is_folder && !self->options->recursive) {
        error_set(self->error, EISDIR, "this is a folder; -r copies folders");
        return fail_about_source(self);
    }

    bool must_exist = !source->is_folder && ends_with(path, "/");
    if (must_exist && !image_find(image, path))
        return false;

    LOCAL_BUFFER(name);
    struct node *folder;
    if (!import_destination(image, path, &folder, &name) || !node_is_writable(folder))
        return false;
    self->volume = folder->volume;

    if (name.size)
        return import_source(self, source, folder, buffer_text(&name));
    if (!source->means_content)
        return import_source(self, source, folder, NULL);

    if (!import_window(self, source, folder))
        return false;
    self->keeps_finder_folders = source->node && desktop_carries_folders(source->node, folder);
    return import_children(self, source, folder);
}

static bool import_one(struct image *image, const char *from, const char *path,
                       const struct import_options *options, struct buffer *claimed)
{
    struct importer self = {.options = options,
                            .claimed = claimed,
                            .volume = image->volumes.first,
                            .error = image->error,
                            .last_old_id = image->volumes.tree.last_id};
    path_trim_slashes(from, &self.path);

    /* A file can be larger than its disk: it may have holes, or be text that is packed. */
    struct source_options how = {.raw = options->raw,
                                 .sectors = image->volumes.options.sectors,
                                 .encoding = image->volumes.options.encoding,
                                 .limit = image->device->size + LARGEST_TEXT};
    struct source source;
    bool is_open = source_open(&source, from, buffer_text(&image->path), &how, self.error);

    bool ok = is_open ? import_top(&self, &source, path) : fail_about_source(&self);
    if (ok && self.is_full)
        ok = fail_as_full(&self);

    image->volumes.arriving_encoding = ENCODING_DEFAULT;
    source_close(&source);
    buffer_free(&self.path);
    return ok;
}

bool import_path(struct image *image, const char *from, const char *path,
                 const struct import_options *options)
{
    LOCAL_BUFFER(claimed);
    return import_one(image, from, path, options, &claimed);
}

/* Whether a source is a companion of another among them, or a folder of companions. */
static bool goes_along(const char *source, const char *const *sources, size_t count)
{
    LOCAL_BUFFER(trimmed);
    path_trim_slashes(source, &trimmed);
    bool holds_companions = strcmp(path_leaf(buffer_text(&trimmed)), SIDECAR_TREE) == 0 ||
                            companion_is_basilisk_folder(AT_FDCWD, buffer_text(&trimmed));
    if (holds_companions && count > 1)
        return true;

    LOCAL_BUFFER(owner);
    if (!companion_owner(AT_FDCWD, source, &owner) || source_goes_past_file(source))
        return false;

    for (size_t i = 0; i < count; i++)
        if (strcmp(buffer_text(&owner), sources[i]) == 0)
            return true;
    return false;
}

bool import_several(struct image *image, const char *const *sources, size_t count, const char *path,
                    const struct import_options *options)
{
    const struct node *folder = image_find(image, path);
    if (!folder || !folder->is_folder)
        return fail(image->error, ENOTDIR,
                    "%s: several files need a folder on the disk to go in, such as /", path);

    LOCAL_BUFFER(claimed);
    struct importer ahead = {.options = options, .claimed = &claimed};
    for (size_t i = 0; i < count; i++) {
        LOCAL_BUFFER(trimmed);
        path_trim_slashes(sources[i], &trimmed);
        import_reserve(&ahead, folder, path_leaf(buffer_text(&trimmed)));
    }

    for (size_t i = 0; i < count; i++) {
        if (!options->raw && goes_along(sources[i], sources, count))
            continue;
        if (!import_one(image, sources[i], path, options, &claimed))
            return false;
    }
    return true;
}
