#include "transfer/host_file.h"

#include "base/charset.h"
#include "base/io.h"
#include "codec/wrapper/sidecar.h"
#include "codec/wrapper/suffix.h"
#include "transfer/companion.h"
#include "transfer/host_attributes.h"
#include "transfer/source.h"

#include <stdio.h>
#include <unistd.h>

static bool is_standard_input(const struct host_file *host)
{
    return host->folder == AT_FDCWD && strcmp(host->name, "-") == 0;
}

bool host_file_open(struct host_file *host, struct error *error)
{
    /* Within a folder that is being walked, a pipe must not make the open wait. */
    int flags = O_RDONLY | (host->folder == AT_FDCWD ? 0 : O_NONBLOCK);

    host->companion = -1;
    if (is_standard_input(host))
        host->file = dup(STDIN_FILENO);
    else
        host->file = open_at(host->folder, host->name, flags, 0);

    if (host->file < 0 || fstat(host->file, &host->status) != 0)
        return fail(error, errno, "%s", strerror(errno));
    return true;
}

void host_file_close(struct host_file *host)
{
    if (host->file >= 0)
        close(host->file);
    if (host->companion >= 0)
        close(host->companion);
    host->file = -1;
    host->companion = -1;

    spool_free(&host->piped);
    buffer_free(&host->fork);
}

/* ---- What describes it from outside ---- */

/* If there is no such file, `bytes` is left as it is. */
static bool open_companion(struct host_file *host, int folder, const char *name,
                           struct reader *bytes, struct error *error)
{
    int file = companion_open(folder, name);
    if (file < 0 && (errno == ENOENT || errno == ENAMETOOLONG))
        return true;
    if (file < 0)
        return fail_system(error, "cannot read %s", name);

    if (host->companion >= 0)
        close(host->companion);
    host->companion = file;

    struct stat status;
    if (fstat(file, &status) != 0)
        return fail_system(error, "cannot read %s", name);
    *bytes = reader_of_file(file, (uint64_t)status.st_size, error);
    return true;
}

bool host_file_take_sidecar(struct whole_file *file, struct reader bytes)
{
    struct whole_file sidecar = {0};
    if (!wrapper_read(APPLEDOUBLE, bytes, &sidecar))
        return false;
    if (sidecar_is_litter(&sidecar))
        return true;

    file->metadata = sidecar.metadata;
    if (sidecar.has[RESOURCE_FORK])
        whole_file_set_fork(file, RESOURCE_FORK, sidecar.forks[RESOURCE_FORK]);
    return true;
}

static bool read_sidecar(struct host_file *host, struct whole_file *file, struct error *error)
{
    LOCAL_BUFFER(name);
    struct reader bytes = {0};
    int folder = companion_find_sidecar(host->folder, host->sidecar_folder, host->name, &name);
    if (!open_companion(host, folder, buffer_text(&name), &bytes, error))
        return false;

    if (bytes.read && !host_file_take_sidecar(file, bytes))
        return fail_about(error, path_leaf(buffer_text(&name)));
    return true;
}

/* Opens the file's namesake in one of Basilisk's folders, as open_companion() does. */
static bool open_basilisk_part(struct host_file *host, const char *part, struct reader *bytes,
                               struct error *error)
{
    LOCAL_BUFFER(name);
    path_folder(host->name, &name);
    buffer_print(&name, "%s", part);
    if (path_names_content(host->name))
        return true;
    if (!companion_is_basilisk_folder(host->folder, buffer_text(&name)))
        return true;

    buffer_print(&name, "/%s", path_leaf(host->name));
    return open_companion(host, host->folder, buffer_text(&name), bytes, error);
}

static bool read_basilisk_info(struct host_file *host, struct whole_file *file, struct error *error)
{
    struct reader bytes = {0};
    if (!open_basilisk_part(host, BASILISK_INFO, &bytes, error))
        return false;
    if (!bytes.size)
        return true;

    struct metadata given = {.known = KNOWN_FINDER_INFO};
    struct span info = SPAN(given.finder_info);
    if (!reader_read(bytes, 0, &info))
        return false;

    if (!span_is_zero(info))
        metadata_merge(&file->metadata, &given, ~file->metadata.known);
    return true;
}

/* They give only what a sidecar has not. */
static bool read_basilisk_parts(struct host_file *host, struct whole_file *file,
                                struct error *error)
{
    if (file->forks[RESOURCE_FORK].size)
        return true;
    if (!read_basilisk_info(host, file, error))
        return false;

    struct reader fork = {0};
    if (!open_basilisk_part(host, BASILISK_FORKS, &fork, error))
        return false;

    if (fork.size)
        whole_file_set_fork(file, RESOURCE_FORK, fork);
    return true;
}

bool host_file_take_suffix(struct whole_file *file)
{
    struct suffix suffix;
    if (!suffix_parse(file->name, &suffix) || suffix.fork != DATA_FORK)
        return false;

    bool is_typed = file->metadata.known & KNOWN_TYPES;
    if (is_typed && !suffix_describes(&suffix, &file->metadata))
        return false;

    file->name[suffix.stem_length] = '\0';
    if (!is_typed)
        metadata_merge(&file->metadata, &suffix.types, KNOWN_TYPES);
    return true;
}

static bool read_naps_fork(struct host_file *host, struct whole_file *file, struct error *error)
{
    LOCAL_BUFFER(name);
    struct reader fork = {0};

    buffer_print(&name, "%sr", host->name);
    if (!open_companion(host, host->folder, buffer_text(&name), &fork, error))
        return false;

    if (fork.read)
        whole_file_set_fork(file, RESOURCE_FORK, fork);
    return true;
}

static bool read_descriptions(struct host_file *host, struct whole_file *file, struct error *error)
{
    if (!host->alone && !read_sidecar(host, file, error))
        return false;
    if (!host->alone && !read_basilisk_parts(host, file, error))
        return false;
    if (host->file >= 0 && !host_attributes_read(host->file, file, &host->fork, error))
        return false;
    if (host_file_is_folder(host))
        return true;

    bool has_suffix = host_file_take_suffix(file);
    if (!has_suffix || host->alone)
        return true;
    return read_naps_fork(host, file, error);
}

/* ---- The file itself ---- */

static bool read_data(struct host_file *host, struct whole_file *file, struct error *error)
{
    bool is_missing = host->file < 0;
    uint64_t size = is_missing ? 0 : (uint64_t)host->status.st_size;

    /* A file under /proc has content, though its size is 0. */
    bool size_is_true = S_ISREG(host->status.st_mode) && size > 0 && !is_standard_input(host);
    if (is_missing || size_is_true) {
        whole_file_set_fork(file, DATA_FORK, reader_of_file(host->file, size, error));
        return true;
    }

    if (!spool_drain(&host->piped, host->file, host->limit, error))
        return false;
    whole_file_set_fork(file, DATA_FORK, spool_reader(&host->piped, error));
    return true;
}

bool host_file_unwrap(struct whole_file *file, struct error *error)
{
    enum wrapper wrapper = wrapper_recognise(file->forks[DATA_FORK]);
    if (wrapper != APPLESINGLE && wrapper != MACBINARY)
        return true;

    struct whole_file inner = {.metadata.encoding = file->metadata.encoding};
    if (!wrapper_read(wrapper, file->forks[DATA_FORK], &inner)) {
        error_advise(error, "--raw takes the bytes as they are");
        return false;
    }

    if (!inner.name[0])
        memcpy(inner.name, file->name, sizeof inner.name);
    *file = inner;
    return true;
}

/* The host's own date and permissions fill in what nothing else has said. */
static void take_status(const struct host_file *host, struct metadata *metadata)
{
    if (host->file < 0 || is_standard_input(host))
        return;
    if (!S_ISREG(host->status.st_mode) && !S_ISDIR(host->status.st_mode))
        return;

    struct metadata status = {.known = KNOWN_MODIFIED,
                              .modified = date_from_host(host->status.st_mtime),
                              .locked = !(host->status.st_mode & S_IWUSR)};
    if (!(metadata->known & KNOWN_ACCESS))
        status.known |= KNOWN_LOCK;
    metadata_merge(metadata, &status, ~metadata->known);
}

bool host_file_read(struct host_file *host, struct whole_file *file, struct error *error)
{
    LOCAL_BUFFER(composed);
    const char *leaf = is_standard_input(host) ? "STDIN" : path_leaf(host->name);
    *file = (struct whole_file){0};
    snprintf(file->name, sizeof file->name, "%s", name_compose(leaf, &composed));

    bool is_folder = host_file_is_folder(host);
    if (!is_folder && !read_data(host, file, error))
        return false;

    bool may_be_described = !host->raw && !is_standard_input(host);
    if (may_be_described && !read_descriptions(host, file, error))
        return false;

    bool is_litter = host->file < 0 && !file->metadata.known && !file->has[RESOURCE_FORK];
    if (is_litter)
        file->name[0] = '\0';

    /* A file that is described from outside is what it is, even if it looks like a wrapper. */
    bool may_be_wrapper = !host->raw && !is_folder && !file->metadata.known;
    file->metadata.encoding = (uint8_t)host->encoding;
    if (may_be_wrapper && !host_file_unwrap(file, error))
        return false;

    take_status(host, &file->metadata);
    if (is_folder)
        file->has[RESOURCE_FORK] = false;
    return true;
}
