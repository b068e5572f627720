#include "transfer/export.h"

#include "base/io.h"
#include "codec/preview/preview.h"
#include "codec/text/convert.h"
#include "codec/wrapper/sidecar.h"
#include "os/system.h"
#include "volume/metadata/attribute.h"
#include "volume/read.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

struct exporter {
    const struct export_options *options;
    struct error *error;
    struct stat image_file;
    bool in_new_folder; /* which can hold nothing from an earlier copy */
};

/* A host file that is being made. */
struct target {
    int folder;
    const char *name;
    int file;
    bool existed;
};

/* A file as it is about to be written out. */
struct outgoing {
    struct whole_file file;
    struct reader content; /* of the main host file */
    struct buffer held[FORKS];
    struct wrapped wrapped;
};

static void outgoing_free(struct outgoing *outgoing)
{
    for (size_t fork = 0; fork < FORKS; fork++)
        buffer_free(&outgoing->held[fork]);
}

#define LOCAL_OUTGOING(name) __attribute__((cleanup(outgoing_free))) struct outgoing name = {0}

/* A fork that could be on a floppy is read first. Larger ones are read as they are written. */
static bool hold(struct reader *fork, struct buffer *held)
{
    enum { LARGEST_HELD = 2 << 20 };
    if (fork->size > LARGEST_HELD)
        return true;
    if (!reader_load(*fork, held))
        return false;
    *fork = reader_of_span(buffer_span(held), fork->error);
    return true;
}

static bool discard(void *context, uint64_t offset, struct span piece)
{
    (void)context, (void)offset, (void)piece;
    return true;
}

/* Call before a write that cannot be taken back, so that a damaged fork costs no host file. */
static bool reads_through(struct reader content)
{
    return reader_each(content, discard, NULL);
}

PRINTF_LIKE(3)
static void remark(const struct node *node, const struct export_options *options,
                   const char *format, ...)
{
    struct error *error = node->volume->error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->code = 0;
    node_blame(node);
    options->complain(options->image_path, error);
}

static bool prepare(struct node *node, const struct export_options *options, struct outgoing *out)
{
    struct error *error = node->volume->error;
    struct reader *forks = out->file.forks;
    bool alone = options->resource_fork || options->metadata == METADATA_NONE;
    whole_file_of(node, &out->file);
    if (options->resource_fork)
        forks[DATA_FORK] = forks[RESOURCE_FORK];
    if (!node_is_readable(node))
        return false;

    bool converts =
        options->convert && !options->resource_fork && convert_is_text_type(&out->file.metadata);
    bool is_converted = converts && convert_read(&out->file.metadata, forks[DATA_FORK],
                                                 &out->held[DATA_FORK]) != NOT_CONVERTED;
    if (is_converted)
        forks[DATA_FORK] = reader_of_span(buffer_span(&out->held[DATA_FORK]), error);
    else if (!hold(&forks[DATA_FORK], &out->held[DATA_FORK]))
        return false;
    if (!alone && !hold(&forks[RESOURCE_FORK], &out->held[RESOURCE_FORK]))
        return false;

    if (converts && !is_converted)
        remark(node, options,
               "copied as it is, since it holds records or other bytes that are not text");

    if (node->entry.surplus && !options->resource_fork)
        remark(node, options,
               "it has %u more sector%s past its length, left behind; --sectors copies all",
               node->entry.surplus, node->entry.surplus == 1 ? "" : "s");

    out->content = forks[DATA_FORK];
    if (!alone && options->metadata >= METADATA_APPLESINGLE)
        out->content =
            wrapper_write(options->metadata == METADATA_MACBINARY ? MACBINARY : APPLESINGLE,
                          &out->file, &out->wrapped, error);
    return true;
}

bool export_to_output(struct node *node, const struct export_options *options)
{
    LOCAL_OUTGOING(out);
    struct export_options single = *options;
    if (single.metadata < METADATA_APPLESINGLE)
        single.metadata = METADATA_NONE;
    return prepare(node, &single, &out) && reads_through(out.content) &&
           reader_send(out.content, STDOUT_FILENO, "to standard output");
}

static bool open_target(struct exporter *self, struct target *target, struct reader content)
{
    const struct stat *image = &self->image_file;
    struct stat found;
    target->file = open_at(target->folder, target->name, O_WRONLY | O_CREAT | O_EXCL, 0666);
    target->existed = target->file < 0 && errno == EEXIST;
    if (target->existed && fstatat(target->folder, target->name, &found, 0) == 0 &&
        found.st_dev == image->st_dev && found.st_ino == image->st_ino)
        return fail(self->error, EINVAL, "this is the image itself; choose another destination");
    if (target->existed && !reads_through(content))
        return false;
    if (target->existed)
        target->file = open_at(target->folder, target->name, O_WRONLY | O_TRUNC, 0);
    return target->file >= 0 || fail_system(self->error, "cannot write %s", target->name);
}

/* A device or a pipe may be the destination, and is left as it is. */
static void stamp(int file, const struct metadata *metadata, bool check_kind)
{
    struct timespec times[2] = {{.tv_nsec = UTIME_OMIT},
                                {.tv_sec = date_to_host(metadata->modified)}};
    struct stat status;
    if ((check_kind || metadata->locked) &&
        (fstat(file, &status) != 0 || !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode))))
        return;
    futimens(file, times);
    if (metadata->locked)
        fchmod(file, status.st_mode & 0555);
}

static bool finish_target(struct exporter *self, struct target *target, struct reader content,
                          const struct metadata *metadata)
{
    bool ok = reader_send(content, target->file, target->name);
    if (ok)
        stamp(target->file, metadata, target->existed);
    if (close(target->file) != 0 && ok)
        ok = fail_system(self->error, "cannot write %s", target->name);
    if (!ok && !target->existed)
        unlinkat(target->folder, target->name, 0);
    return ok;
}

/* Returns whether the host kept them all. */
static bool set_attributes(struct node *node, int file)
{
    LOCAL_BUFFER(value);
    bool kept = true;
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        buffer_resize(&value, 0);
        if (id != ATTRIBUTE_RESOURCE_FORK && !attribute_is_derived(id) &&
            attribute_is_present(node, id))
            kept = kept && attribute_get(node, id, &value) &&
                   system_set_attribute(file, attribute_name(id), buffer_span(&value));
    }
    return kept;
}

static bool write_companion(struct exporter *self, struct node *node, int folder,
                            const struct buffer *name, struct reader content)
{
    struct target target = {.folder = folder, .name = buffer_text(name)};
    if (tree_find(node->volume->tree, node->parent, path_leaf(target.name)))
        return fail(self->error, EEXIST,
                    "the disk has a file named as its sidecar would be; "
                    "use --metadata=applesingle");
    return open_target(self, &target, content) &&
           finish_target(self, &target, content, &node->entry.metadata);
}

/* A companion that an earlier copy left is rewritten, or it would be taken for this file's. */
static bool needs_companion(const struct exporter *self, int folder, const struct buffer *name,
                            bool has_more)
{
    return has_more || (!self->in_new_folder && faccessat(folder, buffer_text(name), F_OK, 0) == 0);
}

static bool is_regular(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && S_ISREG(status.st_mode);
}

static bool export_file(struct exporter *self, struct node *node, int folder, const char *stem)
{
    LOCAL_OUTGOING(out);
    LOCAL_BUFFER(name);
    LOCAL_BUFFER(other);
    enum metadata_mode mode =
        self->options->resource_fork ? METADATA_NONE : self->options->metadata;
    const struct metadata *metadata = &node->entry.metadata;
    buffer_print(&name, "%s", stem);
    suffix_append(mode, metadata, DATA_FORK, &name);
    struct target target = {.folder = folder, .name = buffer_text(&name)};
    if (!prepare(node, self->options, &out) || !open_target(self, &target, out.content))
        return false;
    if (target.existed && !is_regular(target.file))
        mode = METADATA_NONE;

    struct reader fork = out.file.forks[RESOURCE_FORK];
    for (enum attribute_id id = 0; target.existed && id < ATTRIBUTES; id++)
        system_remove_attribute(target.file, attribute_name(id));
    bool kept = mode != METADATA_XATTR || set_attributes(node, target.file);
    if (!finish_target(self, &target, out.content, metadata))
        return false;
    if (mode >= MOUNT_METADATA_MODES)
        return true;
    if (mode == METADATA_NAPS) {
        buffer_print(&other, "%sr", target.name);
        return !needs_companion(self, folder, &other, fork.size) ||
               write_companion(self, node, folder, &other, fork);
    }
    sidecar_path(target.name, &other);
    if (!needs_companion(self, folder, &other, fork.size || !kept || mode == METADATA_APPLEDOUBLE))
        return true;
    return write_companion(self, node, folder, &other,
                           wrapper_write(APPLEDOUBLE, &out.file, &out.wrapped, self->error));
}

static bool write_bytes(struct exporter *self, const struct node *node, struct target target,
                        struct span bytes)
{
    struct metadata dated = {.modified = node->entry.metadata.modified};
    struct reader content = reader_of_span(bytes, self->error);
    return open_target(self, &target, content) && finish_target(self, &target, content, &dated);
}

/* A real file of that name wins. */
static bool export_preview(struct exporter *self, struct node *node, int folder, const char *stem)
{
    LOCAL_PREVIEW(preview);
    LOCAL_BUFFER(name);
    struct whole_file whole;
    whole_file_of(node, &whole);
    if (!preview_choose(&whole, &preview))
        return false;
    if (preview.specimen.refusal)
        remark(node, self->options, "it has no preview: %s", preview.specimen.refusal);
    if (!preview.previewer)
        return true;
    buffer_print(&name, "%s%s", stem, preview_ending(preview.previewer));
    return tree_find(node->volume->tree, node->parent, path_leaf(buffer_text(&name))) ||
           (preview_finish(&preview, self->error) &&
            write_bytes(self, node, (struct target){.folder = folder, .name = buffer_text(&name)},
                        buffer_span(&preview.bytes)));
}

static bool complain(struct exporter *self, const struct node *node)
{
    node_blame(node);
    self->options->complain(self->options->image_path, self->error);
    return false;
}

static bool export_any(struct exporter *self, struct node *node, int folder, const char *name);

static bool export_folder(struct exporter *self, struct node *node, int parent, const char *name)
{
    bool made = mkdirat(parent, name, 0777) == 0;
    int folder = made || errno == EEXIST ? open_at(parent, name, O_RDONLY | O_DIRECTORY, 0) : -1;
    if (folder < 0)
        return fail_system(self->error, "cannot make the folder %s", name) || complain(self, node);

    bool ok = !node->broken ||
              fail(self->error, EIO, "this folder is damaged, and files may be missing from it") ||
              complain(self, node);
    node_sort_children(node);
    for (size_t i = 0; i < node_child_count(node); i++) {
        struct node *child = node_child(node, i);
        self->in_new_folder = made;
        ok &= export_any(self, child, folder, node_name(child));
    }
    /* A folder has no wrapper or suffix, so in every mode its dates go in attributes. */
    if (made && !node->fixed && self->options->metadata != METADATA_NONE)
        set_attributes(node, folder);
    if (made && !node->fixed)
        stamp(folder, &node->entry.metadata, false);
    close(folder);
    return ok;
}

static bool export_any(struct exporter *self, struct node *node, int folder, const char *name)
{
    if (node->is_folder)
        return export_folder(self, node, folder, name);
    bool ok = export_file(self, node, folder, name) &&
              (!self->options->previews || export_preview(self, node, folder, name));
    return ok || complain(self, node);
}

bool export_bytes(struct node *node, struct span bytes, const char *path,
                  const struct export_options *options)
{
    struct exporter self = {.options = options, .error = node->volume->error};
    if (path_find_start(options->image_path, &self.image_file) == 0)
        return fail_system(self.error, "cannot examine the image");
    return write_bytes(&self, node, (struct target){.folder = AT_FDCWD, .name = path}, bytes);
}

bool export_node(struct node *node, const char *path, const struct export_options *options)
{
    struct exporter self = {.options = options, .error = node->volume->error};
    if (path_find_start(options->image_path, &self.image_file) == 0)
        return fail_system(self.error, "cannot examine the image") || complain(&self, node);
    return export_any(&self, node, AT_FDCWD, path);
}
