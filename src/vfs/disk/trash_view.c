#include "vfs/disk/trash_view.h"

#include "base/io.h"
#include "os/system.h"
#include "vfs/disk/trash_limits.h"
#include "volume/applefile.h"
#include "volume/remains.h"

#include <stdio.h>
#include <unistd.h>

/* By its full path, and never through a mount of this program. Returns -1 on failure. */
static int open_copy(const char *path)
{
    LOCAL_BUFFER(folder_path);
    const char *name = path_leaf(path);
    buffer_append(&folder_path, span_of(path, (size_t)(name - path) - 1));

    int folder = system_open_folder(buffer_text(&folder_path));
    if (folder < 0)
        return -1;

    int file = open_at(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
    close(folder);
    return file;
}

static bool read_copy(const char *path, uint64_t offset, struct span into, struct error *error)
{
    struct stat status;

    int file = open_copy(path);
    if (file < 0)
        return fail(error, EIO, "it is no longer in the trash");

    bool is_whole = fstat(file, &status) == 0 && (uint64_t)status.st_size >= offset + into.size;
    bool ok = is_whole && read_at(file, offset, into);
    close(file);
    return ok || fail(error, EIO, "its copy in the trash cannot be read");
}

/* Fills in the metadata and the forks, from a copy of that size. */
static bool describe_copy(struct kept_file *kept, uint64_t size)
{
    struct whole_file whole = {.metadata = {.created = NO_DATE, .modified = NO_DATE}};
    struct error ignored;

    int file = open_copy(kept->source);
    if (file < 0)
        return false;
    bool ok = applefile_parse(APPLEFILE_SINGLE, reader_of_file(file, size, &ignored), &whole);
    close(file);

    kept->metadata = metadata_derive(&whole.metadata, KNOWN_LOCK);
    for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
        kept->forks[fork] =
            (struct stretch){whole.forks[fork].start, (uint32_t)whole.forks[fork].size};
    return ok;
}

static const char *after_first_name(const char *path)
{
    const char *slash = strchr(path, '/');
    return slash ? slash + 1 : NULL;
}

/* What a path in an image's part of the trash is on a volume, or NULL if it is not of that one. A
 * partition is known by its number, as it may have been renamed. */
static const char *path_on(const struct volume *volume, const char *trash_path)
{
    const char *path = after_first_name(trash_path); /* which is the batch's */
    unsigned partition = MAX(volume->partition, image_of(volume)->options.partition);
    if (!path || !partition)
        return path;

    char prefix[16];
    snprintf(prefix, sizeof prefix, "%u-", partition);
    return strncmp(path, prefix, strlen(prefix)) == 0 ? after_first_name(path) : NULL;
}

static void add_listed(const struct trash_list *list, const char *folder_path,
                       const struct volume *volume, struct remains *remains)
{
    LOCAL_BUFFER(source);

    for (size_t i = BUFFER_COUNT(&list->files, struct trash_file); i-- > 0;) {
        const struct trash_file *file = &BUFFER_ITEMS(&list->files, struct trash_file)[i];
        const char *path = trash_list_path(list, file);

        buffer_resize(&source, 0);
        buffer_print(&source, "%s/%s", folder_path, path);
        struct kept_file kept = {.path = path_on(volume, path), .source = buffer_text(&source)};
        if (!kept.path || source.failed || !describe_copy(&kept, file->size))
            continue;

        kept.metadata.encoding = (uint8_t)volume->options->encoding;
        remains_add_kept(remains, &kept);
    }
}

static void add_trash(const void *trash, const struct volume *volume, struct remains *remains)
{
    LOCAL_BUFFER(folder_path);
    struct trash_list list = {0};

    trash_image_folder(trash, &folder_path);
    int folder = system_open_folder(buffer_text(&folder_path));
    if (folder < 0)
        return;
    trash_list_read(&list, folder, ".");
    close(folder);

    remains->read_kept = read_copy;
    add_listed(&list, buffer_text(&folder_path), volume, remains);
    trash_list_free(&list);
}

struct kept_source trash_as_source(const struct trash *trash)
{
    return (struct kept_source){add_trash, trash};
}
