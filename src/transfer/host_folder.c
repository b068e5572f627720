#include "transfer/host_folder.h"

#include "base/io.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static int open_folder(int above, const char *name)
{
    return open_at(above, name, O_RDONLY | O_DIRECTORY, 0);
}

int host_folder_sidecars_beside(const char *path)
{
    LOCAL_BUFFER(name);
    path_folder(path, &name);
    buffer_print(&name, SIDECAR_TREE);
    return open_folder(AT_FDCWD, buffer_text(&name));
}

static int is_real_entry(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static bool is_litter(const char *name)
{
    return strcmp(name, ".DS_Store") == 0 || strcmp(name, SIDECAR_TREE) == 0;
}

static bool add_names(struct host_folder *list, int folder, bool raw, struct error *error)
{
    struct dirent **entries;
    int count = scandirat(folder, ".", &entries, is_real_entry, NULL);
    if (count < 0)
        return fail_system(error, "cannot list it");
    for (int i = 0; i < count; i++) {
        LOCAL_BUFFER(owner);
        bool is_companion = !raw && source_owner(folder, entries[i]->d_name, &owner);
        const char *name = is_companion ? buffer_text(&owner) : entries[i]->d_name;
        list->has_companions |= is_companion;
        if (raw || (!is_litter(name) && (is_companion || folder != list->sidecar_folder))) {
            char *copy = strdup(name);
            list->names.failed |= !copy;
            BUFFER_PUSH(&list->names, copy);
        }
        free(entries[i]);
    }
    free(entries);
    return buffer_check(&list->names, error);
}

static int by_text(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static void sort_and_drop_repeats(struct buffer *list)
{
    char **names = BUFFER_ITEMS(list, char *);
    size_t count = BUFFER_COUNT(list, char *);
    size_t kept = 0;
    if (count)
        qsort(names, count, sizeof *names, by_text);
    for (size_t i = 0; i < count; i++) {
        if (kept && strcmp(names[i], names[kept - 1]) == 0)
            free(names[i]);
        else
            names[kept++] = names[i];
    }
    buffer_resize(list, kept * sizeof *names);
}

bool host_folder_list(struct host_folder *list, const struct source *source, struct error *error)
{
    *list = (struct host_folder){.sidecar_folder =
                                     source->raw ? -1 : open_folder(source->file, SIDECAR_TREE)};
    if (!source->raw && list->sidecar_folder < 0 && source->sidecar_folder >= 0)
        list->sidecar_folder = open_folder(source->sidecar_folder, path_leaf(source->name));
    if (!add_names(list, source->file, source->raw, error))
        return false;
    if (list->sidecar_folder >= 0 && !add_names(list, list->sidecar_folder, false, error))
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
