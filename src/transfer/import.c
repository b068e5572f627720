#include "transfer/import.h"

#include "base/charset.h"
#include "base/io.h"
#include "codec/text/convert.h"
#include "codec/wrapper/suffix.h"
#include "transfer/companion.h"
#include "transfer/host_folder.h"
#include "volume/change.h"
#include "volume/drive.h"
#include "volume/naming.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

struct importer {
    const struct import_options *options;
    struct volume *volume;
    struct error *error;
    struct buffer path;   /* of the present source, for messages */
    uint64_t last_old_id; /* nodes above this one were made by this import */
    unsigned depth;

    /* Once the disk is full, the rest is only measured, to say how much room is missing. */
    bool full;
    struct error why_full;
    uint64_t units_free, units_needed;
};

static uint64_t free_units(const struct volume *volume)
{
    struct space space = volume->filesystem->space(volume);
    return space.free - space.reserved;
}

static void measure(struct importer *self, const struct whole_file *file)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    uint64_t size[FORKS] = {file->forks[DATA_FORK].size, file->forks[RESOURCE_FORK].size};
    uint32_t unit = filesystem->space(self->volume).unit;
    uint64_t units = DIVIDE_UP(size[DATA_FORK], unit) + DIVIDE_UP(size[RESOURCE_FORK], unit);
    self->units_needed += MAX(units, 1) + (filesystem->overhead ? filesystem->overhead(size) : 0);
}

/* Names the source in the error, and goes on measuring if that is a lack of room. */
static bool give_up(struct importer *self, const struct whole_file *file)
{
    error_about(self->error, buffer_text(&self->path));
    if (self->error->code != ENOSPC || !file)
        return false;
    self->full = true;
    self->why_full = *self->error;
    measure(self, file);
    return true;
}

/* ---- Entries ---- */

static struct node *create(struct importer *self, struct node *folder, const char *name,
                           bool is_folder)
{
    if (self->options->fit_names || naming_is_legal(folder, name))
        return naming_create(folder, name, is_folder, self->options->fit_names);
    error_advise(self->error, "--fit-names stores the closest legal one");
    return NULL;
}

/* Makes a file as good as new, but for its place in the directory, which decides what boots. */
static bool renew(struct node *node, const char *name)
{
    struct metadata blank = {.known = KNOWN_FINDER_INFO | KNOWN_ACCESS | KNOWN_LOCK,
                             .access = ACCESS_DEFAULT};
    node->volume->filesystem->default_type(name, &blank);
    return node_resize(node, DATA_FORK, 0) && node_resize(node, RESOURCE_FORK, 0) &&
           node_update(node, &blank) &&
           (strcmp(name, node_name(node)) == 0 || !naming_is_legal(node->parent, name) ||
            node_move(node, node->parent, name));
}

/* The node that `name` leads to, unless it has that name only by being fitted. */
static bool find_holder(struct importer *self, struct node *folder, const char *name,
                        struct node **holder)
{
    struct node *node = *holder = tree_find(folder->volume->tree, folder, name);
    if (!node || node->id <= self->last_old_id)
        return true;
    *holder = NULL;
    if (node->alias && !tree_names_match(folder, name, node->alias->text))
        return naming_step_aside(node);
    return fail(self->error, EEXIST, "on the disk this name is the same as %s; rename one of them",
                node_name(node));
}

/* ---- Files ---- */

/* `typed` gets the types that the file will have. */
static bool settle_types(struct importer *self, const char *name, struct whole_file *file,
                         struct metadata *typed)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    struct metadata *given = &file->metadata;
    *typed = (struct metadata){0};
    filesystem->default_type(name, typed);
    if (self->options->convert && !self->options->recursive)
        convert_type_as_text(filesystem, typed);
    if (self->options->convert) {
        convert_type_by_name(filesystem, file->name, typed);
        convert_type_by_name(filesystem, name, typed);
    }
    metadata_merge(given, typed, given->known & KNOWN_TYPES ? 0 : KNOWN_TYPES);

    struct metadata requested = *given;
    if (!type_request_apply(&self->options->types, filesystem, &requested, self->error))
        return false;
    if (requested.known && !(requested.known & filesystem->types.stored))
        given->known &= ~filesystem->types.stored;
    metadata_merge(given, &requested, KNOWN_TYPES);
    struct metadata all = metadata_derive(given, filesystem->types.stored);
    metadata_merge(typed, &all, filesystem->types.stored);
    return true;
}

/* The file then refers to `bytes`. */
static bool convert(struct importer *self, const struct metadata *typed, struct node *replaced,
                    struct whole_file *file, struct buffer *bytes)
{
    LOCAL_BUFFER(original);
    LOCAL_BUFFER(text);
    if (!self->options->convert || !converter_for(typed))
        return true;
    if (file->forks[DATA_FORK].size > LARGEST_TEXT)
        return fail(self->error, EFBIG, "text of more than %d MiB is not converted",
                    LARGEST_TEXT >> 20);
    bool is_edit = replaced && converter_for(&replaced->entry.metadata) == converter_for(typed) &&
                   replaced->entry.metadata.aux_type == typed->aux_type;
    if ((is_edit && !node_load(replaced, DATA_FORK, &original)) ||
        !reader_load(file->forks[DATA_FORK], &text) ||
        !convert_from_text(typed, buffer_span(&text), buffer_span(&original), bytes, self->error))
        return false;
    file->forks[DATA_FORK] = reader_of_span(buffer_span(bytes), self->error);
    return true;
}

/* Text that replaces a converted file is an edit of it, which keeps its types and its fork. The
 * file then refers to `fork`. */
static bool inherit(const struct importer *self, struct node *replaced, struct whole_file *file,
                    struct spool *fork)
{
    if (!self->options->convert || !replaced || !converter_for(&replaced->entry.metadata) ||
        file->metadata.known & KNOWN_TYPES)
        return true;
    metadata_merge(&file->metadata, &replaced->entry.metadata, KNOWN_TYPES | KNOWN_CREATED);
    if (file->has[RESOURCE_FORK])
        return true;
    if (!spool_fill(fork, node_reader(replaced, RESOURCE_FORK)))
        return false;
    whole_file_set_fork(file, RESOURCE_FORK, spool_reader(fork, self->error));
    return true;
}

static void settle_dates(const struct image *image, struct metadata *metadata)
{
    if (!(metadata->known & KNOWN_MODIFIED))
        metadata->modified = volume_now(image->volumes.first);
    if (!(metadata->known & KNOWN_CREATED))
        metadata->created = metadata->modified;
    metadata->known |= KNOWN_CREATED | KNOWN_MODIFIED;
    if (image->volumes.fixed_time != NO_DATE) {
        metadata->created = MIN(metadata->created, image->volumes.fixed_time);
        metadata->modified = MIN(metadata->modified, image->volumes.fixed_time);
    }
}

static bool store_file(struct importer *self, struct whole_file *file, struct node *folder,
                       const char *name)
{
    LOCAL_SPOOL(fork);
    LOCAL_BUFFER(converted);
    struct metadata typed;
    struct node *node;
    if (!find_holder(self, folder, name, &node))
        return false;
    if (node && node->is_folder)
        return fail(self->error, EISDIR, "the disk has a folder named %s", node_name(node));
    if (node && !self->options->force)
        return fail(self->error, EEXIST, "the disk has a file named %s; --force replaces it",
                    node_name(node));
    if (!folder_takes_files(folder))
        return false;
    if (!inherit(self, node, file, &fork) || !settle_types(self, name, file, &typed) ||
        !convert(self, &typed, node, file, &converted) || (node && !renew(node, name)))
        return false;
    settle_dates(image_of(folder->volume), &file->metadata);
    self->units_free = free_units(self->volume);
    node = node ? node : create(self, folder, name, false);
    if (!node || !whole_file_apply(file, node))
        return false;

    if (self->options->unmet)
        type_request_compare(&self->options->types, node, self->options->unmet);
    return true;
}

/* ---- Folders ---- */

static bool import_source(struct importer *self, struct host_file *source, struct node *folder,
                          const char *name);

static bool import_child(struct importer *self, struct host_file *source, struct node *folder)
{
    size_t length = self->path.size;
    struct stat link;
    buffer_print(&self->path, "/%s", source->name);
    bool ok =
        host_file_open(source, self->error) ||
        (errno == ENOENT && fstatat(source->folder, source->name, &link, AT_SYMLINK_NOFOLLOW) != 0);
    if (ok && source->file >= 0 && !S_ISREG(source->status.st_mode) && !host_file_is_folder(source))
        ok = fail(self->error, EINVAL, "a disk holds only files and folders");
    ok = ok ? import_source(self, source, folder, NULL) : give_up(self, NULL);
    host_file_close(source);
    buffer_resize(&self->path, length);
    return ok;
}

static bool import_content(struct importer *self, const struct host_file *from, struct node *folder)
{
    struct host_folder list = {.sidecar_folder = -1};
    bool ok = ++self->depth <= DEEPEST_FOLDER + 1
                  ? host_folder_list(&list, from, self->error)
                  : fail(self->error, ELOOP, "folders nest too deep");
    ok = ok || give_up(self, NULL);
    for (size_t i = 0; ok && i < BUFFER_COUNT(&list.names, char *); i++) {
        struct host_file source = {.folder = from->file,
                                   .sidecar_folder = list.sidecar_folder,
                                   .name = BUFFER_ITEMS(&list.names, char *)[i],
                                   .raw = from->raw,
                                   .alone = !list.has_companions,
                                   .limit = from->limit};
        ok = import_child(self, &source, folder);
    }
    host_folder_free(&list);
    self->depth--;
    return ok;
}

static struct node *enter_folder(struct importer *self, struct node *parent, const char *name)
{
    struct node *node;
    self->units_free = free_units(self->volume);
    if (!find_holder(self, parent, name, &node))
        return NULL;
    if (!node && !folder_takes_files(parent))
        return NULL;
    if (node && !node->is_folder)
        error_set(self->error, ENOTDIR, "the disk has a file named %s", node_name(node));
    else if (!node && !(node = create(self, parent, name, true)) && self->error->code == EPERM &&
             self->depth == 0)
        error_advise(self->error, "end the source in /. to copy what it holds");
    return node && node->is_folder ? node : NULL;
}

static bool import_folder(struct importer *self, const struct host_file *source,
                          struct whole_file *file, struct node *parent, const char *name)
{
    struct node *node = self->full ? NULL : enter_folder(self, parent, name);
    if ((!node && !self->full && !give_up(self, file)) || !import_content(self, source, node))
        return false;
    if (self->full || !node || node->id <= self->last_old_id)
        return true;
    settle_dates(image_of(node->volume), &file->metadata);
    return node_update(node, &file->metadata) || give_up(self, NULL);
}

/* With no `name`, the source's own is used. */
static bool import_source(struct importer *self, struct host_file *source, struct node *folder,
                          const char *name)
{
    struct whole_file file;
    char stem[SPELLING_SIZE];
    struct suffix suffix;
    if (!host_file_read(source, &file, self->error))
        return give_up(self, NULL);
    if (!file.name[0])
        return true;
    snprintf(stem, sizeof stem, "%s", name ? name : file.name);
    if (!self->full) {
        folder = drive_folder_for(folder, stem);
        self->volume = folder->volume;
    }
    if (host_file_is_folder(source))
        return import_folder(self, source, &file, folder, stem);
    if (self->full) {
        measure(self, &file);
        return true;
    }
    if (name && suffix_parse(name, &suffix) && suffix.fork == DATA_FORK &&
        !naming_is_legal(folder, name)) {
        stem[suffix.stem_length] = '\0';
        metadata_merge(&file.metadata, &suffix.types, KNOWN_TYPES);
    }
    return store_file(self, &file, folder, stem) || give_up(self, &file);
}

/* ---- The whole ---- */

static void trim_slashes(const char *path, struct buffer *trimmed)
{
    buffer_print(trimmed, "%s", path);
    while (trimmed->size > 1 && trimmed->data[trimmed->size - 1] == '/')
        buffer_resize(trimmed, trimmed->size - 1);
}

bool import_destination(struct image *image, const char *path, struct node **folder,
                        struct buffer *name)
{
    LOCAL_BUFFER(above);
    LOCAL_BUFFER(trimmed);
    *folder = image_find(image, path);
    if (*folder && (*folder)->is_folder)
        return true;
    trim_slashes(path, &trimmed);
    const char *leaf = path_leaf(buffer_text(&trimmed));
    buffer_print(&above, "%.*s", (int)MAX(leaf - buffer_text(&trimmed) - 1, 0), path);
    name_compose(leaf, name);
    *folder = image_find(image, buffer_text(&above));
    if (!*folder)
        return false;
    if (!(*folder)->is_folder)
        return fail(image->error, ENOTDIR, "%s is not a folder", buffer_text(&above));

    *folder = drive_folder_for(*folder, buffer_text(name));
    return true;
}

static bool report_shortfall(struct importer *self)
{
    *self->error = self->why_full;
    if (self->units_needed <= self->units_free)
        return false;
    uint64_t bytes = (self->units_needed - self->units_free) *
                     self->volume->filesystem->space(self->volume).unit;
    bool in_sectors = self->volume->track_sectors;
    return fail(self->error, ENOSPC,
                "the disk is too small by %ju %s (%ju bytes); remove files or use a larger one",
                (uintmax_t)(bytes / (in_sectors ? SECTOR_SIZE : BLOCK_SIZE)),
                in_sectors ? "sectors" : "blocks", (uintmax_t)bytes);
}

static bool import_top(struct importer *self, struct host_file *source, const char *path)
{
    LOCAL_BUFFER(name);
    struct node *folder;
    struct image *image = image_of(self->volume);
    bool is_folder = host_file_is_folder(source);
    const char *leaf = path_leaf(source->name);
    if (is_folder && !self->options->recursive)
        return fail(self->error, EISDIR, "this is a folder; -r copies folders") ||
               give_up(self, NULL);
    if ((!is_folder && ends_with(path, "/") && !image_find(image, path)) ||
        !import_destination(image, path, &folder, &name) || !node_is_writable(folder))
        return false;
    self->volume = folder->volume;
    if (is_folder && !name.size && (!leaf[0] || strcmp(leaf, ".") == 0 || strcmp(leaf, "..") == 0))
        return import_content(self, source, folder);
    return import_source(self, source, folder, name.size ? buffer_text(&name) : NULL);
}

bool import_path(struct image *image, const char *from, const char *path,
                 const struct import_options *options)
{
    LOCAL_BUFFER(owner);
    LOCAL_BUFFER(name);
    struct importer self = {.options = options,
                            .volume = image->volumes.first,
                            .error = image->error,
                            .last_old_id = image->volumes.tree.last_id};
    trim_slashes(from, &name);
    buffer_print(&self.path, "%s", buffer_text(&name));

    /* A file can be larger than its disk: it may have holes, or be text that is packed. */
    struct host_file source = {.folder = AT_FDCWD,
                               .sidecar_folder = host_folder_sidecars_beside(buffer_text(&name)),
                               .name = buffer_text(&name),
                               .raw = options->raw,
                               .limit = image->device->size + LARGEST_TEXT};
    bool ok = host_file_open(&source, self.error) || give_up(&self, NULL);
    if (ok && !options->raw && companion_owner(AT_FDCWD, source.name, &owner)) {
        host_file_close(&source);
        source.name = buffer_text(&owner);
        ok = host_file_open(&source, self.error) || errno == ENOENT || give_up(&self, NULL);
    }
    ok = ok && import_top(&self, &source, path) && (!self.full || report_shortfall(&self));
    host_file_close(&source);
    if (source.sidecar_folder >= 0)
        close(source.sidecar_folder);
    buffer_free(&self.path);
    return ok;
}

static bool is_among(const char *name, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(name, names[i]) == 0)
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
    for (size_t i = 0; i < count; i++) {
        LOCAL_BUFFER(owner);
        bool goes_along = !options->raw && companion_owner(AT_FDCWD, sources[i], &owner) &&
                          is_among(buffer_text(&owner), sources, count);
        if (!goes_along && !import_path(image, sources[i], path, options))
            return false;
    }
    return true;
}
