#include "transfer/source.h"

#include "base/charset.h"
#include "base/io.h"
#include "codec/wrapper/sidecar.h"
#include "codec/wrapper/suffix.h"
#include "os/system.h"
#include "volume/metadata/attribute.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

/* Other programs' names for a sidecar. A real file may have one too, so its content decides. */
#define OTHER_PREFIX "%"
#define OTHER_SUFFIX ".rsrc"

static bool is_standard_input(const struct source *source)
{
    return source->folder == AT_FDCWD && strcmp(source->name, "-") == 0;
}

bool source_open(struct source *source, struct error *error)
{
    /* Within a folder that is being walked, a pipe must not make the open wait. */
    int flags = O_RDONLY | (source->folder == AT_FDCWD ? 0 : O_NONBLOCK);
    source->companion = -1;
    source->file = is_standard_input(source) ? dup(STDIN_FILENO)
                                             : open_at(source->folder, source->name, flags, 0);
    return (source->file >= 0 && fstat(source->file, &source->status) == 0) ||
           fail(error, errno, "%s", strerror(errno));
}

void source_close(struct source *source)
{
    if (source->file >= 0)
        close(source->file);
    if (source->companion >= 0)
        close(source->companion);
    source->file = source->companion = -1;
    spool_free(&source->piped);
    buffer_free(&source->fork);
}

/* ---- Attributes ---- */

/* A bit for each of ours that the file has. */
static unsigned list_attributes(int file)
{
    uint8_t names[LARGEST_ATTRIBUTE];
    unsigned listed = 0;
    /* The kernel allocates as much as it is offered, so it is offered little at first. */
    ssize_t size = system_list_attributes(file, span_of(names, 1024));
    size = size < 0 && errno == ERANGE ? system_list_attributes(file, SPAN(names)) : size;
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen((char *)names + at) + 1)
        listed |= 1U << attribute_named((char *)names + at);
    return listed & ~(1U << ATTRIBUTES);
}

/* Attributes are the easier to change, so they are the later word. The sidecar keeps whatever
 * they leave unsaid, down to half of a type. */
static bool read_attributes(struct source *source, struct whole_file *file, struct error *error)
{
    uint8_t bytes[LARGEST_ATTRIBUTE];
    struct metadata *metadata = &file->metadata;
    unsigned listed = list_attributes(source->file);
    if (!(metadata->known & KNOWN_PRODOS_TYPE))
        metadata->prodos_type = PRODOS_BIN;
    /* Where a type is given both ways, the number decides. */
    if (listed & 1U << ATTRIBUTE_PRODOS_TYPE)
        listed &= ~(1U << ATTRIBUTE_PRODOS_TYPE_NAME);
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        bool is_fork = id == ATTRIBUTE_RESOURCE_FORK;
        if (!(listed >> id & 1) || attribute_is_derived(id))
            continue;
        ssize_t size = system_get_attribute(source->file, attribute_name(id),
                                            span_of(bytes, is_fork ? sizeof bytes : 256));
        struct span value = span_of(bytes, (size_t)MAX(size, 0));
        if (is_fork && !value.size && file->has[RESOURCE_FORK])
            continue;
        if (is_fork) {
            buffer_append(&source->fork, value);
            whole_file_set_fork(file, RESOURCE_FORK,
                                reader_of_span(buffer_span(&source->fork), error));
        } else if (!attribute_parse(id, value, metadata, error)) {
            return false;
        }
    }
    /* A whole set of attributes without a date of creation comes from a file that had none. */
    if (listed & (1U << ATTRIBUTE_PRODOS_ACCESS | 1U << ATTRIBUTE_FINDER_INFO))
        metadata_merge(metadata, &(struct metadata){.known = KNOWN_CREATED, .created = NO_DATE},
                       ~metadata->known);
    return buffer_check(&source->fork, error);
}

/* ---- Companions ---- */

static int open_to_read(int folder, const char *name)
{
    return open_at(folder, name, O_RDONLY | O_NONBLOCK, 0);
}

/* One that has types of its own came off a disk, where it was a file like any other. */
static bool is_appledouble(int folder, const char *name)
{
    uint8_t magic[4];
    int file = open_to_read(folder, name);
    if (file < 0)
        return false;
    bool found = read_at(file, 0, SPAN(magic)) && applefile_recognise(SPAN(magic)) == APPLEDOUBLE &&
                 (sidecar_owner(path_leaf(name)) || !list_attributes(file));
    close(file);
    return found;
}

/* If there is no such file, `bytes` stays without a source. */
static bool open_companion(struct source *source, int folder, const char *name,
                           struct reader *bytes, struct error *error)
{
    struct stat status;
    int file = open_to_read(folder, name);
    if (file < 0)
        return errno == ENOENT || errno == ENAMETOOLONG ||
               fail_system(error, "cannot read %s", name);
    if (source->companion >= 0)
        close(source->companion);
    source->companion = file;
    if (fstat(file, &status) != 0)
        return fail_system(error, "cannot read %s", name);
    *bytes = reader_of_file(file, (uint64_t)status.st_size, error);
    return true;
}

/* Appends the sidecar's name, and returns the folder that it would be in. */
static int find_sidecar(const struct source *source, struct buffer *name)
{
    const char *leaf = path_leaf(source->name);
    const struct {
        int folder;
        const char *prefix, *suffix;
    } others[] = {{source->sidecar_folder, SIDECAR_PREFIX, ""},
                  {source->folder, OTHER_PREFIX, ""},
                  {source->folder, "", OTHER_SUFFIX}};
    sidecar_path(source->name, name);
    if (faccessat(source->folder, buffer_text(name), F_OK, 0) == 0)
        return source->folder;
    for (size_t i = 0; i < COUNT(others); i++) {
        LOCAL_BUFFER(other);
        int above = others[i].folder == source->folder ? (int)(leaf - source->name) : 0;
        buffer_print(&other, "%.*s%s%s%s", above, source->name, others[i].prefix, leaf,
                     others[i].suffix);
        if (others[i].folder != -1 && is_appledouble(others[i].folder, buffer_text(&other))) {
            buffer_resize(name, 0);
            buffer_append(name, buffer_span(&other));
            return others[i].folder;
        }
    }
    return source->folder;
}

static bool read_sidecar(struct source *source, struct whole_file *file, struct error *error)
{
    LOCAL_BUFFER(name);
    struct whole_file sidecar = {0};
    struct reader bytes = {0};
    int folder = find_sidecar(source, &name);
    if (!open_companion(source, folder, buffer_text(&name), &bytes, error))
        return false;
    if (bytes.read && !wrapper_read(APPLEDOUBLE, bytes, &sidecar))
        return fail_about(error, path_leaf(buffer_text(&name)));
    if (sidecar_is_litter(&sidecar))
        return true;
    file->metadata = sidecar.metadata;
    if (sidecar.has[RESOURCE_FORK])
        whole_file_set_fork(file, RESOURCE_FORK, sidecar.forks[RESOURCE_FORK]);
    return true;
}

static bool read_suffix(struct source *source, struct whole_file *file, struct error *error)
{
    LOCAL_BUFFER(name);
    struct suffix suffix;
    struct reader fork = {0};
    bool typed = file->metadata.known & KNOWN_TYPES;
    if (!suffix_parse(file->name, &suffix) || suffix.fork != DATA_FORK ||
        (typed && !suffix_describes(&suffix, &file->metadata)))
        return true;
    file->name[suffix.stem_length] = '\0';
    metadata_merge(&file->metadata, &suffix.types, typed ? 0 : KNOWN_TYPES);
    buffer_print(&name, "%sr", source->name);
    if (!source->alone && !open_companion(source, source->folder, buffer_text(&name), &fork, error))
        return false;
    if (fork.read)
        whole_file_set_fork(file, RESOURCE_FORK, fork);
    return true;
}

bool source_owner(int folder, const char *name, struct buffer *owner)
{
    struct suffix suffix;
    const char *leaf = path_leaf(name);
    int above = (int)(leaf - name);
    if (sidecar_owner(leaf)) {
        buffer_print(owner, "%.*s%s", above, name, sidecar_owner(leaf));
        return faccessat(folder, buffer_text(owner), F_OK, 0) == 0 || is_appledouble(folder, name);
    }
    if (leaf[0] == OTHER_PREFIX[0] && leaf[1] && is_appledouble(folder, name))
        buffer_print(owner, "%.*s%s", above, name, leaf + 1);
    else if (leaf[0] != '.' && ends_with(leaf, OTHER_SUFFIX) && is_appledouble(folder, name))
        buffer_append(owner, span_of(name, strlen(name) - strlen(OTHER_SUFFIX)));
    else if (suffix_parse(leaf, &suffix) && suffix.fork == RESOURCE_FORK)
        buffer_append(owner, span_of(name, strlen(name) - 1));
    return owner->size > 0;
}

/* ---- The file ---- */

static bool read_data(struct source *source, struct whole_file *file, struct error *error)
{
    off_t size = source->file < 0 ? 0 : source->status.st_size;
    bool sized = source->file < 0 ||
                 (S_ISREG(source->status.st_mode) && size > 0 && !is_standard_input(source));
    if (!sized && !spool_drain(&source->piped, source->file, source->limit, error))
        return false;
    whole_file_set_fork(file, DATA_FORK,
                        sized ? reader_of_file(source->file, (uint64_t)size, error)
                              : spool_reader(&source->piped, error));
    return true;
}

static bool read_descriptions(struct source *source, struct whole_file *file, struct error *error)
{
    if (!source->alone && !read_sidecar(source, file, error))
        return false;
    if (source->file >= 0 && !read_attributes(source, file, error))
        return false;
    return source_is_folder(source) || read_suffix(source, file, error);
}

static bool unwrap(struct whole_file *file, struct error *error)
{
    struct whole_file inner = {0};
    enum wrapper wrapper = wrapper_recognise(file->forks[DATA_FORK]);
    if (wrapper != APPLESINGLE && wrapper != MACBINARY)
        return true;
    if (!wrapper_read(wrapper, file->forks[DATA_FORK], &inner)) {
        error_advise(error, "--raw takes the bytes as they are");
        return false;
    }
    if (!inner.name[0])
        memcpy(inner.name, file->name, sizeof inner.name);
    *file = inner;
    return true;
}

static void take_status(const struct source *source, struct metadata *metadata)
{
    if (source->file < 0 || is_standard_input(source) ||
        !(S_ISREG(source->status.st_mode) || S_ISDIR(source->status.st_mode)))
        return;
    struct metadata status = {.known = KNOWN_MODIFIED |
                                       (metadata->known & KNOWN_ACCESS ? 0 : KNOWN_LOCK),
                              .modified = date_from_host(source->status.st_mtime),
                              .locked = !(source->status.st_mode & S_IWUSR)};
    metadata_merge(metadata, &status, ~metadata->known);
}

bool source_read(struct source *source, struct whole_file *file, struct error *error)
{
    LOCAL_BUFFER(composed);
    const char *leaf = is_standard_input(source) ? "STDIN" : path_leaf(source->name);
    bool is_folder = source_is_folder(source);
    *file = (struct whole_file){0};
    snprintf(file->name, sizeof file->name, "%s", name_compose(leaf, &composed));
    if (!is_folder && !read_data(source, file, error))
        return false;
    if (!source->raw && !is_standard_input(source) && !read_descriptions(source, file, error))
        return false;
    if (source->file < 0 && !file->metadata.known && !file->has[RESOURCE_FORK])
        file->name[0] = '\0';
    /* A file that is described from outside is what it is, even if it looks like a wrapper. */
    if (!source->raw && !is_folder && !file->metadata.known && !unwrap(file, error))
        return false;
    take_status(source, &file->metadata);
    file->has[RESOURCE_FORK] &= !is_folder;
    return true;
}
