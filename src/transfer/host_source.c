/* The host's files and folders, as sources. */
#include "base/io.h"
#include "transfer/companion.h"
#include "transfer/host_folder.h"
#include "transfer/source.h"

#include <unistd.h>

static bool read_file(struct source *source, struct whole_file *file)
{
    return host_file_read(&source->host, file, source->error);
}

static bool is_dangling_link(const struct host_file *host)
{
    struct stat link;
    return fstatat(host->folder, host->name, &link, AT_SYMLINK_NOFOLLOW) == 0;
}

static bool open_child(struct source *child)
{
    struct host_file *host = &child->host;

    /* A name that is not there was listed for the sake of a companion. */
    if (!host_file_open(host, child->error))
        return child->error->code == ENOENT && !is_dangling_link(host);

    child->is_folder = host_file_is_folder(host);
    if (!child->is_folder && !S_ISREG(host->status.st_mode))
        return fail(child->error, EINVAL, "a disk holds only files and folders");
    return true;
}

static enum source_walk walk(struct source *folder, source_visitor *visit, void *context)
{
    struct host_folder list;
    bool is_listed = host_folder_list(&list, &folder->host, folder->error);
    enum source_walk outcome = is_listed ? WALK_DONE : WALK_CANNOT_LIST;

    for (size_t i = 0; outcome == WALK_DONE && i < BUFFER_COUNT(&list.names, char *); i++) {
        const char *name = BUFFER_ITEMS(&list.names, char *)[i];
        struct source child = {.kind = folder->kind,
                               .options = folder->options,
                               .error = folder->error,
                               .host = {.folder = folder->host.file,
                                        .sidecar_folder = list.sidecar_folder,
                                        .name = name,
                                        .raw = folder->options->raw,
                                        .encoding = folder->options->encoding,
                                        .alone = !list.has_companions,
                                        .limit = folder->options->limit}};

        bool is_open = open_child(&child);
        if (!visit(context, name, is_open ? &child : NULL))
            outcome = WALK_STOPPED;
        host_file_close(&child.host);
    }

    host_folder_free(&list);
    return outcome;
}

static void close_source(struct source *source)
{
    host_file_close(&source->host);
    if (source->host.sidecar_folder >= 0)
        close(source->host.sidecar_folder);
    buffer_free(&source->name);
}

static const struct source_kind host_kind = {read_file, walk, close_source};

/* A companion that is named stands for its file, which need not exist. */
static bool turn_to_owner(struct source *source)
{
    struct buffer owner = {0};
    if (!companion_owner(AT_FDCWD, source->host.name, &owner)) {
        buffer_free(&owner);
        return true;
    }

    host_file_close(&source->host);
    buffer_free(&source->name);
    source->name = owner;
    source->host.name = buffer_text(&source->name);

    bool is_open = host_file_open(&source->host, source->error);
    return is_open || source->error->code == ENOENT;
}

bool host_source_open(struct source *source, const char *path)
{
    path_trim_slashes(path, &source->name);
    const char *name = buffer_text(&source->name);

    source->kind = &host_kind;
    source->host = (struct host_file){.folder = AT_FDCWD,
                                      .sidecar_folder = host_folder_sidecars_beside(name),
                                      .name = name,
                                      .raw = source->options->raw,
                                      .encoding = source->options->encoding,
                                      .limit = source->options->limit};
    if (!host_file_open(&source->host, source->error))
        return false;
    if (!source->options->raw && !turn_to_owner(source))
        return false;

    source->is_folder = host_file_is_folder(&source->host);
    source->means_content = source->is_folder && path_names_content(source->host.name);
    return true;
}
