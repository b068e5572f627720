#include "transfer/source.h"

#include "base/charset.h"
#include "base/io.h"
#include "base/system.h"
#include "codec/wrapper/applefile.h"
#include "codec/wrapper/macbinary.h"
#include "codec/wrapper/suffix.h"
#include "volume/attribute.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

enum { LARGEST_SOURCE = 256 << 20 };

static bool is_standard_input(const struct source *source)
{
    return source->folder == AT_FDCWD && strcmp(source->name, "-") == 0;
}

bool source_open(struct source *source, struct error *error)
{
    /* Within a folder that is being walked, a pipe must not make the open wait. */
    int flags = O_RDONLY | O_CLOEXEC | (source->folder == AT_FDCWD ? 0 : O_NONBLOCK);
    source->file =
        is_standard_input(source) ? dup(STDIN_FILENO) : openat(source->folder, source->name, flags);
    return (source->file >= 0 && fstat(source->file, &source->status) == 0) ||
           fail(error, errno, "%s", strerror(errno));
}

void source_close(struct source *source)
{
    if (source->file >= 0)
        close(source->file);
    source->file = -1;
}

/* `*found` is false if there is no such file. */
static bool read_companion(const struct source *source, const struct buffer *name,
                           struct buffer *content, bool *found, struct error *error)
{
    *found = false;
    if (source->alone)
        return true;
    int file = openat(source->folder, buffer_text(name), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0 && (errno == ENOENT || errno == ENAMETOOLONG))
        return true;
    *found = (file >= 0 && read_all(file, LARGEST_SOURCE, content)) ||
             fail_system(error, "cannot read %s", buffer_text(name));
    if (file >= 0)
        close(file);
    return *found;
}

static bool read_attributes(int file, struct parcel *parcel, struct error *error)
{
    uint8_t names[LARGEST_ATTRIBUTE];
    uint8_t bytes[LARGEST_ATTRIBUTE];
    bool listed[ATTRIBUTES + 1] = {false};
    /* The kernel allocates as much as it is offered, so it is offered little at first. */
    ssize_t size = system_list_attributes(file, span_of(names, 1024));
    size = size < 0 && errno == ERANGE ? system_list_attributes(file, SPAN(names)) : size;
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen((char *)names + at) + 1)
        listed[attribute_named((char *)names + at)] = true;

    struct metadata *metadata = &parcel->metadata;
    metadata->prodos_type = PRODOS_BIN;
    /* Where a type is given both ways, the number decides. */
    listed[ATTRIBUTE_PRODOS_TYPE_NAME] &= !listed[ATTRIBUTE_PRODOS_TYPE];
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        if (!listed[id] || attribute_is_derived(id))
            continue;
        bool is_fork = id == ATTRIBUTE_RESOURCE_FORK;
        size = system_get_attribute(file, attribute_name(id),
                                    span_of(bytes, is_fork ? sizeof bytes : 256));
        struct span value = span_of(bytes, (size_t)MAX(size, 0));
        if (is_fork ? !parcel_set_fork(parcel, RESOURCE_FORK, value, error)
                    : !attribute_parse(id, value, metadata, error))
            return false;
    }
    /* A whole set of attributes without a date of creation comes from a file that had none. */
    if (metadata->known & (KNOWN_ACCESS | KNOWN_FINDER_INFO) && !(metadata->known & KNOWN_CREATED))
        metadata_merge(metadata, &(struct metadata){.known = KNOWN_CREATED, .created = NO_DATE},
                       KNOWN_CREATED);
    return true;
}

static bool read_sidecar(const struct source *source, struct parcel *parcel, struct error *error)
{
    LOCAL_BUFFER(name);
    LOCAL_BUFFER(content);
    LOCAL_PARCEL(sidecar);
    bool found;
    sidecar_path(source->name, &name);
    if (!read_companion(source, &name, &content, &found, error))
        return false;
    if (found && !appledouble_read(buffer_span(&content), &sidecar, error))
        return fail_about(error, path_leaf(buffer_text(&name)));
    /* Attributes are the easier to change, so where both speak they are the later word. */
    metadata_merge(&parcel->metadata, &sidecar.metadata, ~parcel->metadata.known);
    return !sidecar.has[RESOURCE_FORK] ||
           parcel_set_fork(parcel, RESOURCE_FORK, buffer_span(&sidecar.forks[RESOURCE_FORK]),
                           error);
}

static bool read_suffix(const struct source *source, struct parcel *parcel, struct error *error)
{
    LOCAL_BUFFER(name);
    LOCAL_BUFFER(fork);
    struct suffix suffix;
    bool typed = parcel->metadata.known & KNOWN_TYPES;
    if (!suffix_parse(parcel->name, &suffix) || suffix.fork != DATA_FORK ||
        (typed && !suffix_describes(&suffix, &parcel->metadata)))
        return true;
    parcel->name[suffix.stem_length] = '\0';
    metadata_merge(&parcel->metadata, &suffix.types, typed ? 0 : KNOWN_TYPES);
    bool found;
    buffer_print(&name, "%sr", source->name);
    return read_companion(source, &name, &fork, &found, error) &&
           (!found || parcel_set_fork(parcel, RESOURCE_FORK, buffer_span(&fork), error));
}

static bool unwrap(struct parcel *parcel, struct error *error)
{
    struct span file = buffer_span(&parcel->forks[DATA_FORK]);
    bool is_single = applesingle_recognise(file);
    if (!is_single && !macbinary_file_recognise(file))
        return true;
    LOCAL_PARCEL(inner);
    if (is_single ? !applesingle_read(file, &inner, error)
                  : !macbinary_file_read(file, &inner, error)) {
        error_advise(error, "--raw takes the bytes as they are");
        return false;
    }
    if (!inner.name[0])
        memcpy(inner.name, parcel->name, sizeof inner.name);
    parcel_free(parcel);
    *parcel = inner;
    inner = (struct parcel){0};
    return true;
}

static bool read_data(const struct source *source, struct parcel *parcel, struct error *error)
{
    struct buffer *data = &parcel->forks[DATA_FORK];
    parcel->has[DATA_FORK] = true;
    if (source->file < 0)
        return true;
    /* A file whose size is known takes one read, and no more memory than it needs. */
    off_t size = source->status.st_size;
    bool sized = S_ISREG(source->status.st_mode) && size > 0 && !is_standard_input(source);
    if (sized && size > LARGEST_SOURCE)
        return fail(error, EFBIG, "it is too large for any of these disks");
    struct span room = sized ? buffer_extend(data, (size_t)size) : NO_SPAN;
    return buffer_check(data, error) && ((sized ? read_at(source->file, 0, room)
                                                : read_all(source->file, LARGEST_SOURCE, data)) ||
                                         fail_system(error, "cannot read it"));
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

bool source_read(const struct source *source, struct parcel *parcel, struct error *error)
{
    LOCAL_BUFFER(composed);
    const char *leaf = is_standard_input(source) ? "STDIN" : path_leaf(source->name);
    snprintf(parcel->name, sizeof parcel->name, "%s", name_compose(leaf, &composed));
    bool is_folder = source->file >= 0 && S_ISDIR(source->status.st_mode);
    if (!is_folder && !read_data(source, parcel, error))
        return false;
    if (!source->raw && !is_standard_input(source) &&
        ((source->file >= 0 && !read_attributes(source->file, parcel, error)) ||
         !read_sidecar(source, parcel, error) ||
         (!is_folder && !read_suffix(source, parcel, error))))
        return false;
    /* A file that is described from outside is what it is, even if it looks like a wrapper. */
    if (!source->raw && !is_folder && !parcel->metadata.known && !unwrap(parcel, error))
        return false;
    take_status(source, &parcel->metadata);
    parcel->has[RESOURCE_FORK] &= !is_folder;
    return true;
}

static bool starts_as_appledouble(int folder, const char *name)
{
    uint8_t magic[4] = {0};
    int file = openat(folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file >= 0) {
        read_at(file, 0, SPAN(magic));
        close(file);
    }
    return appledouble_recognise(SPAN(magic));
}

bool source_owner(int folder, const char *name, struct buffer *owner)
{
    struct suffix suffix;
    const char *leaf = path_leaf(name);
    const char *stem = sidecar_owner(leaf);
    if (stem) {
        buffer_print(owner, "%.*s%s", (int)(leaf - name), name, stem);
        return faccessat(folder, buffer_text(owner), F_OK, 0) == 0 ||
               starts_as_appledouble(folder, name);
    }
    buffer_print(owner, "%.*s", (int)strlen(name) - 1, name);
    return suffix_parse(leaf, &suffix) && suffix.fork == RESOURCE_FORK;
}
