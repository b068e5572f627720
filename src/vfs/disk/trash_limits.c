#include "vfs/disk/trash_limits.h"

#include "base/io.h"
#include "os/dialect.h"

#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LONGEST_STAY = 30 * 24 * 60 * 60,
    MOST_BYTES = 1000 * 1000 * 1000,
    /* Other mounts fill the same trash, so none adds more than this without looking again. */
    MOST_UNCHECKED = 32 * 1000 * 1000,
    SMALLEST_COST = 4096, /* of a file on the host's disk */
};

/* ---- Listing ---- */

static void list_folder(struct trash_list *list, int above, const char *name, struct buffer *path);

static void list_entry(struct trash_list *list, int folder, const char *name, struct buffer *path)
{
    struct stat status;
    size_t folder_length = path->size;

    if (fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return;

    buffer_print(path, "%s%s", folder_length ? "/" : "", name);
    if (S_ISDIR(status.st_mode)) {
        list_folder(list, folder, name, path);
    } else if (S_ISREG(status.st_mode)) {
        struct trash_file file = {status.st_mtim, (uint64_t)status.st_size, list->paths.size};
        buffer_append(&list->paths, span_of(buffer_text(path), path->size + 1));
        if (!list->paths.failed && !path->failed)
            BUFFER_PUSH(&list->files, file);
        list->size += file.size;
    }
    buffer_resize(path, folder_length);
}

static void list_folder(struct trash_list *list, int above, const char *name, struct buffer *path)
{
    int descriptor = open_at(above, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0);
    if (descriptor < 0)
        return;
    DIR *folder = fdopendir(descriptor);
    if (!folder) {
        close(descriptor);
        return;
    }

    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder))
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            list_entry(list, descriptor, entry->d_name, path);
    closedir(folder);
}

static int compare_ages(const void *left, const void *right)
{
    const struct timespec *a = &((const struct trash_file *)left)->kept_at;
    const struct timespec *b = &((const struct trash_file *)right)->kept_at;

    if (a->tv_sec != b->tv_sec)
        return a->tv_sec < b->tv_sec ? -1 : 1;
    if (a->tv_nsec != b->tv_nsec)
        return a->tv_nsec < b->tv_nsec ? -1 : 1;
    return 0;
}

void trash_list_read(struct trash_list *list, int folder, const char *path)
{
    LOCAL_BUFFER(inner);
    list_folder(list, folder, path, &inner);

    size_t count = BUFFER_COUNT(&list->files, struct trash_file);
    if (count > 0)
        qsort(list->files.data, count, sizeof(struct trash_file), compare_ages);
}

void trash_list_free(struct trash_list *list)
{
    buffer_free(&list->files);
    buffer_free(&list->paths);
}

const char *trash_list_path(const struct trash_list *list, const struct trash_file *file)
{
    return buffer_text(&list->paths) + file->path_at;
}

/* ---- Making room ---- */

void trash_remove(int root, const char *path)
{
    LOCAL_BUFFER(folder);

    if (unlinkat(root, path, 0) != 0)
        return;

    buffer_print(&folder, "%s", path);
    for (const char *slash = strrchr(path, '/'); slash;) {
        buffer_resize(&folder, (size_t)(slash - path));
        if (unlinkat(root, buffer_text(&folder), AT_REMOVEDIR) != 0)
            return;

        const char *above = strrchr(buffer_text(&folder), '/');
        slash = above ? path + (above - buffer_text(&folder)) : NULL;
    }
}

static uint64_t cost_of(uint64_t size)
{
    return MAX(size, SMALLEST_COST);
}

/* Removes the oldest files until the rest cost no more than `most`. Returns what they cost. */
static uint64_t prune(int root, const struct trash_list *list, uint64_t most)
{
    const struct trash_file *files = BUFFER_ITEMS(&list->files, struct trash_file);
    size_t count = BUFFER_COUNT(&list->files, struct trash_file);
    time_t oldest_allowed = time(NULL) - LONGEST_STAY;

    uint64_t cost = 0;
    for (size_t i = 0; i < count; i++)
        cost += cost_of(files[i].size);

    /* A full trash makes room for many files at once, or it would be read again for each. */
    if (cost > most)
        most -= MIN(most, MOST_UNCHECKED);

    for (size_t i = 0; i < count; i++) {
        if (cost <= most && files[i].kept_at.tv_sec >= oldest_allowed)
            break;
        trash_remove(root, trash_list_path(list, &files[i]));
        cost -= cost_of(files[i].size);
    }
    return cost;
}

void trash_make_room(int root, uint64_t size, uint64_t *room)
{
    struct trash_list list = {0};
    uint64_t needed = cost_of(size);

    if (needed <= *room) {
        *room -= needed;
        return;
    }

    uint64_t most = MOST_BYTES - MIN(needed, MOST_BYTES);
    trash_list_read(&list, root, ".");
    uint64_t cost = prune(root, &list, most);
    trash_list_free(&list);

    *room = MIN(most - MIN(cost, most), MOST_UNCHECKED);
}
