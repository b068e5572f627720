#include "transfer/export.h"

#include "base/io.h"
#include "codec/preview/preview.h"
#include "codec/wrapper/sidecar.h"
#include "os/system.h"
#include "transfer/outgoing.h"
#include "volume/metadata/attribute.h"
#include "volume/read.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

struct exporter {
    const struct export_options *options;
    struct error *error;
    struct stat image_file;
    bool in_new_folder; /* which can hold nothing from an earlier copy */
};

/* A host file that is being made. */
struct host_file {
    int folder;
    const char *name;
    int file;
    bool existed;
};

static bool discard(void *context, uint64_t offset, struct span piece)
{
    (void)context;
    (void)offset;
    (void)piece;
    return true;
}

/* Call before a write that cannot be taken back, so that a damaged fork costs no host file. */
static bool reads_through(struct reader content)
{
    return reader_each(content, discard, NULL);
}

bool export_to_output(struct node *node, const struct export_options *options)
{
    LOCAL_OUTGOING(out);

    /* One stream has room for types and a fork only in a wrapper. */
    struct export_options single = *options;
    if (!metadata_mode_wraps(single.metadata))
        single.metadata = METADATA_NONE;

    if (!outgoing_prepare(&out, node, &single))
        return false;
    if (!reads_through(out.content))
        return false;
    return reader_send(out.content, STDOUT_FILENO, "to standard output");
}

/* ---- The host's files ---- */

static bool is_image_itself(const struct exporter *self, const struct host_file *made)
{
    struct stat found;
    if (fstatat(made->folder, made->name, &found, 0) != 0)
        return false;
    return found.st_dev == self->image_file.st_dev && found.st_ino == self->image_file.st_ino;
}

/* A file that is there is emptied, once `content` is known to be readable. */
static bool open_host_file(struct exporter *self, struct host_file *made, struct reader content)
{
    made->file = open_at(made->folder, made->name, O_WRONLY | O_CREAT | O_EXCL, 0666);
    made->existed = made->file < 0 && errno == EEXIST;

    if (made->existed) {
        if (is_image_itself(self, made))
            return fail(self->error, EINVAL,
                        "this is the image itself; choose another destination");
        if (!reads_through(content))
            return false;
        made->file = open_at(made->folder, made->name, O_WRONLY | O_TRUNC, 0);
    }

    if (made->file < 0)
        return fail_system(self->error, "cannot write %s", made->name);
    return true;
}

/* Sets the date and the lock. A device or a pipe may be the destination, and is left as it is. */
static void stamp(int file, const struct metadata *metadata, bool existed)
{
    struct stat status;
    if (existed || metadata->locked) {
        if (fstat(file, &status) != 0)
            return;
        if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
            return;
    }

    struct timespec times[2] = {{.tv_nsec = UTIME_OMIT},
                                {.tv_sec = date_fit_time_t(date_to_host(metadata->modified))}};
    futimens(file, times);
    if (metadata->locked)
        fchmod(file, status.st_mode & 0555);
}

/* Fills and closes it. On failure, one that is new is removed. */
static bool finish_host_file(struct exporter *self, struct host_file *made, struct reader content,
                             const struct metadata *metadata)
{
    bool ok = reader_send(content, made->file, made->name);
    if (ok)
        stamp(made->file, metadata, made->existed);

    bool is_closed = close(made->file) == 0;
    if (ok && !is_closed)
        ok = fail_system(self->error, "cannot write %s", made->name);

    if (!ok && !made->existed)
        unlinkat(made->folder, made->name, 0);
    return ok;
}

static bool write_host_file(struct exporter *self, int folder, const char *name,
                            struct reader content, const struct metadata *metadata)
{
    struct host_file made = {.folder = folder, .name = name};
    if (!open_host_file(self, &made, content))
        return false;
    return finish_host_file(self, &made, content, metadata);
}

static bool is_regular(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && S_ISREG(status.st_mode);
}

/* ---- Types and forks ---- */

/* Returns whether the host kept them all. */
static bool set_attributes(struct node *node, int file)
{
    LOCAL_BUFFER(value);

    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        bool is_stored = id != ATTRIBUTE_RESOURCE_FORK && !attribute_is_derived(id);
        if (!is_stored || !attribute_is_present(node, id))
            continue;

        buffer_resize(&value, 0);
        if (!attribute_get(node, id, &value))
            return false;
        if (!system_set_attribute(file, attribute_name(id), buffer_span(&value)))
            return false;
    }
    return true;
}

static void remove_attributes(int file)
{
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++)
        system_remove_attribute(file, attribute_name(id));
}

static bool has_sibling_named(const struct node *node, const char *path)
{
    return tree_find(node->volume->tree, node->parent, path_leaf(path)) != NULL;
}

static bool write_companion(struct exporter *self, struct node *node, int folder, const char *name,
                            struct reader content)
{
    if (has_sibling_named(node, name))
        return fail(self->error, EEXIST,
                    "the disk has a file named as its sidecar would be; "
                    "use --metadata=applesingle");
    return write_host_file(self, folder, name, content, &node->entry.metadata);
}

/* A companion that an earlier copy left is rewritten, or it would be taken for this file's. */
static bool has_old_companion(const struct exporter *self, int folder, const char *name)
{
    return !self->in_new_folder && faccessat(folder, name, F_OK, 0) == 0;
}

static bool export_naps_fork(struct exporter *self, struct node *node, const struct host_file *data,
                             struct reader fork)
{
    LOCAL_BUFFER(name);
    buffer_print(&name, "%sr", data->name);

    if (!fork.size && !has_old_companion(self, data->folder, buffer_text(&name)))
        return true;
    return write_companion(self, node, data->folder, buffer_text(&name), fork);
}

static bool export_sidecar(struct exporter *self, struct node *node, const struct host_file *data,
                           struct outgoing *out, bool is_needed)
{
    LOCAL_BUFFER(name);
    sidecar_path(data->name, &name);

    if (!is_needed && !has_old_companion(self, data->folder, buffer_text(&name)))
        return true;

    enum wrapper wrapper = self->options->metadata == METADATA_MACOS ? MACOS_SIDECAR : APPLEDOUBLE;
    struct reader sidecar = wrapper_write(wrapper, &out->file, &out->wrapped, self->error);
    return write_companion(self, node, data->folder, buffer_text(&name), sidecar);
}

/* ---- Files ---- */

static bool export_file(struct exporter *self, struct node *node, int folder, const char *stem)
{
    LOCAL_OUTGOING(out);
    LOCAL_BUFFER(name);
    const struct metadata *metadata = &node->entry.metadata;
    enum metadata_mode mode =
        self->options->resource_fork ? METADATA_NONE : self->options->metadata;

    if (!outgoing_prepare(&out, node, self->options))
        return false;

    buffer_print(&name, "%s", stem);
    suffix_append(mode, metadata, DATA_FORK, &name);
    struct host_file data = {.folder = folder, .name = buffer_text(&name)};
    if (!open_host_file(self, &data, out.content))
        return false;

    if (data.existed) {
        if (!is_regular(data.file))
            mode = METADATA_NONE;
        remove_attributes(data.file);
    }

    bool types_need_sidecar = metadata_mode_has_sidecars(mode);
    if (mode == METADATA_XATTR)
        types_need_sidecar = !set_attributes(node, data.file);
    if (!finish_host_file(self, &data, out.content, metadata))
        return false;

    struct reader fork = out.file.forks[RESOURCE_FORK];
    if (mode == METADATA_NONE || metadata_mode_wraps(mode))
        return true;
    if (mode == METADATA_NAPS)
        return export_naps_fork(self, node, &data, fork);
    return export_sidecar(self, node, &data, &out, fork.size || types_need_sidecar);
}

static bool write_bytes(struct exporter *self, const struct node *node, int folder,
                        const char *name, struct span bytes)
{
    struct metadata dated = {.modified = node->entry.metadata.modified};
    return write_host_file(self, folder, name, reader_of_span(bytes, self->error), &dated);
}

static bool export_preview(struct exporter *self, struct node *node, int folder, const char *stem)
{
    LOCAL_PREVIEW(preview);
    LOCAL_BUFFER(name);
    struct whole_file whole;

    whole_file_of(node, &whole);
    if (!preview_choose(&whole, &preview))
        return false;
    if (preview.specimen.refusal)
        outgoing_remark(node, self->options, "it has no preview: %s", preview.specimen.refusal);
    if (!preview.previewer)
        return true;

    /* A real file of that name wins. */
    buffer_print(&name, "%s%s", stem, preview_ending(preview.previewer));
    if (has_sibling_named(node, buffer_text(&name)))
        return true;

    if (!preview_finish(&preview, self->error))
        return false;
    return write_bytes(self, node, folder, buffer_text(&name), buffer_span(&preview.bytes));
}

/* ---- Folders ---- */

/* Returns false. */
static bool complain(struct exporter *self, const struct node *node)
{
    node_blame(node);
    self->options->complain(self->options->image_path, self->error);
    return false;
}

static bool export_any(struct exporter *self, struct node *node, int folder, const char *name);

static bool export_children(struct exporter *self, struct node *node, int folder, bool is_new)
{
    bool ok = true;
    if (node->broken) {
        error_set(self->error, EIO, "this folder is damaged, and files may be missing from it");
        ok = complain(self, node);
    }

    node_sort_children(node);
    for (size_t i = 0; i < node_child_count(node); i++) {
        struct node *child = node_child(node, i);
        self->in_new_folder = is_new;
        if (!export_any(self, child, folder, node_name(child)))
            ok = false;
    }
    return ok;
}

static bool export_folder(struct exporter *self, struct node *node, int parent, const char *name)
{
    bool is_new = mkdirat(parent, name, 0777) == 0;
    bool exists = is_new || errno == EEXIST;
    int folder = exists ? open_at(parent, name, O_RDONLY | O_DIRECTORY, 0) : -1;
    if (folder < 0) {
        error_set_system(self->error, "cannot make the folder %s", name);
        return complain(self, node);
    }

    bool ok = export_children(self, node, folder, is_new);

    /* A folder has no wrapper or suffix, so in every mode its metadata goes in attributes. */
    bool has_metadata = !node->fixed || node == node->volume->root;
    if (is_new && has_metadata && self->options->metadata != METADATA_NONE)
        set_attributes(node, folder);
    if (is_new && !node->fixed)
        stamp(folder, &node->entry.metadata, false);
    close(folder);
    return ok;
}

static bool export_any(struct exporter *self, struct node *node, int folder, const char *name)
{
    if (node->is_folder)
        return export_folder(self, node, folder, name);

    if (!export_file(self, node, folder, name))
        return complain(self, node);
    if (self->options->previews && !export_preview(self, node, folder, name))
        return complain(self, node);
    return true;
}

/* ---- The whole ---- */

static bool exporter_start(struct exporter *self, const struct node *node,
                           const struct export_options *options)
{
    *self = (struct exporter){.options = options, .error = node->volume->error};

    if (path_find_start(options->image_path, &self->image_file) == 0)
        return fail_system(self->error, "cannot examine the image");
    return true;
}

bool export_bytes(struct node *node, struct span bytes, const char *path,
                  const struct export_options *options)
{
    struct exporter self;
    if (!exporter_start(&self, node, options))
        return false;
    return write_bytes(&self, node, AT_FDCWD, path, bytes);
}

bool export_node(struct node *node, const char *path, const struct export_options *options)
{
    struct exporter self;
    if (!exporter_start(&self, node, options))
        return complain(&self, node);
    return export_any(&self, node, AT_FDCWD, path);
}
