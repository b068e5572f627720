#include "transfer/host_folder.h"

#include "base/io.h"
#include "transfer/companion.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static int open_folder(int above, const char *name)
{
    return open_at(above, name, O_RDONLY | O_DIRECTORY, 0);
}

/* Any folder above `path` may be the one that was unzipped into. The nearest wins. */
static int open_twin_of_path(const char *path)
{
    char *whole = realpath(path, NULL);
    if (!whole)
        return -1;

    int twin = -1;
    for (int top = (int)strlen(whole); top >= 0 && twin < 0; top--) {
        bool ends_a_name = whole[top] == '/' || whole[top] == '\0';
        if (!ends_a_name)
            continue;

        LOCAL_BUFFER(name);
        buffer_print(&name, "%.*s/" SIDECAR_TREE "%s", top, whole, whole + top);
        twin = open_folder(AT_FDCWD, buffer_text(&name));
    }

    free(whole);
    return twin;
}

int host_folder_sidecars_beside(const char *path)
{
    LOCAL_BUFFER(folder);
    path_folder(path, &folder);
    return open_twin_of_path(buffer_text(&folder));
}

static int is_real_entry(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

bool host_folder_is_litter(const char *name)
{
    return strcmp(name, ".DS_Store") == 0 || strcmp(name, SIDECAR_TREE) == 0;
}

static void add_name(struct host_folder *list, const char *name)
{
    char *copy = strdup(name);
    if (!copy)
        list->names.failed = true;
    BUFFER_PUSH(&list->names, copy);
}

/* Adds the file that an entry is, or is part of. */
static void add_entry(struct host_folder *list, int folder, const char *entry)
{
    if (companion_is_basilisk_folder(folder, entry)) {
        list->has_companions = true;
        return;
    }

    LOCAL_BUFFER(owner);
    bool is_companion = companion_owner(folder, entry, &owner);
    if (is_companion)
        list->has_companions = true;

    const char *name = is_companion ? buffer_text(&owner) : entry;
    bool is_stray = !is_companion && folder == list->sidecar_folder;
    if (!is_stray && !host_folder_is_litter(name))
        add_name(list, name);
}

/* NULL, with errno set, if it cannot be read. */
static DIR *open_listing(int folder)
{
    int own = open_folder(folder, ".");
    if (own < 0)
        return NULL;

    DIR *listing = fdopendir(own);
    if (!listing)
        close(own);
    return listing;
}

/* NULL at the end, where errno is 0 unless the folder could not be read. */
static const struct dirent *next_entry(DIR *listing)
{
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        if (!entry || is_real_entry(entry))
            return entry;
    }
}

static bool add_names(struct host_folder *list, int folder, bool raw, struct error *error)
{
    DIR *listing = open_listing(folder);
    if (!listing)
        return fail_system(error, "cannot list it");

    for (const struct dirent *entry; (entry = next_entry(listing));) {
        if (raw)
            add_name(list, entry->d_name);
        else
            add_entry(list, folder, entry->d_name);
    }

    int code = errno;
    closedir(listing);
    errno = code;
    if (code != 0)
        return fail_system(error, "cannot list it");
    return buffer_check(&list->names, error);
}

/* A fork is copied even if its file is missing. */
static bool add_basilisk_forks(struct host_folder *list, int folder, struct error *error)
{
    if (!companion_is_basilisk_folder(folder, BASILISK_FORKS))
        return true;

    int forks = open_folder(folder, BASILISK_FORKS);
    if (forks < 0)
        return fail_system(error, "cannot list " BASILISK_FORKS);

    bool ok = add_names(list, forks, false, error);
    close(forks);
    return ok;
}

static int by_text(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static void sort_and_drop_repeats(struct buffer *list)
{
    char **names = BUFFER_ITEMS(list, char *);
    size_t count = BUFFER_COUNT(list, char *);
    if (count)
        qsort(names, count, sizeof *names, by_text);

    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept && strcmp(names[i], names[kept - 1]) == 0)
            free(names[i]);
        else
            names[kept++] = names[i];
    }
    buffer_resize(list, kept * sizeof *names);
}

/* The folder may be the top of a SIDECAR_TREE's shape, or lie within it. Returns -1 if neither. */
static int open_twin(const struct host_file *folder)
{
    bool is_named_by_user = folder->folder == AT_FDCWD;
    if (is_named_by_user)
        return open_twin_of_path(folder->name);

    int twin = open_folder(folder->file, SIDECAR_TREE);
    if (twin < 0 && folder->sidecar_folder >= 0)
        twin = open_folder(folder->sidecar_folder, path_leaf(folder->name));
    return twin;
}

bool host_folder_list(struct host_folder *list, const struct host_file *folder, struct error *error)
{
    *list = (struct host_folder){.sidecar_folder = folder->raw ? -1 : open_twin(folder)};

    if (!add_names(list, folder->file, folder->raw, error))
        return false;
    if (list->sidecar_folder >= 0 && !add_names(list, list->sidecar_folder, false, error))
        return false;
    if (!folder->raw && !add_basilisk_forks(list, folder->file, error))
        return false;

    sort_and_drop_repeats(&list->names);
    return true;
}

void host_folder_free(struct host_folder *list)
{
    for (size_t i = 0; i < BUFFER_COUNT(&list->names, char *); i++)
        free(BUFFER_ITEMS(&list->names, char *)[i]);
    buffer_free(&list->names);

    if (list->sidecar_folder >= 0)
        close(list->sidecar_folder);
}
