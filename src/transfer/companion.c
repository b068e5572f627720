#include "transfer/companion.h"

#include "base/charset.h"
#include "base/io.h"
#include "codec/wrapper/sidecar.h"
#include "codec/wrapper/suffix.h"
#include "transfer/host_attributes.h"

#include <unistd.h>

/* Other programs' names for a sidecar. A real file may have one too, so its content decides. */
#define OTHER_PREFIX "%"
#define OTHER_SUFFIX ".rsrc"

int companion_open(int folder, const char *name)
{
    return open_at(folder, name, O_RDONLY | O_NONBLOCK, 0);
}

static bool exists(int folder, const char *name)
{
    return faccessat(folder, name, F_OK, 0) == 0;
}

static bool is_appledouble(int folder, const char *name)
{
    int file = companion_open(folder, name);
    if (file < 0)
        return false;

    uint8_t magic[4];
    bool is_read = read_at(file, 0, SPAN(magic));
    bool is_one = is_read && applefile_recognise(SPAN(magic)) == APPLEDOUBLE;

    /* One that has types of its own came off a disk, where it was a file like any other. */
    if (is_one && !sidecar_owner(path_leaf(name)))
        is_one = !host_attributes_exist(file);

    close(file);
    return is_one;
}

bool companion_is_basilisk_folder(int folder, const char *name)
{
    const char *leaf = path_leaf(name);
    if (strcmp(leaf, BASILISK_FORKS) != 0 && strcmp(leaf, BASILISK_INFO) != 0)
        return false;

    int inner = open_at(folder, name, O_RDONLY | O_DIRECTORY, 0);
    if (inner < 0)
        return false;

    bool came_off_a_disk = host_attributes_exist(inner);
    close(inner);
    return !came_off_a_disk;
}

int companion_find_sidecar(int folder, int sidecar_folder, const char *name, struct buffer *sidecar)
{
    sidecar_path(name, sidecar);
    if (exists(folder, buffer_text(sidecar)))
        return folder;

    const struct {
        int folder;
        const char *prefix, *suffix;
    } others[] = {{sidecar_folder, SIDECAR_PREFIX, ""},
                  {folder, OTHER_PREFIX, ""},
                  {folder, "", OTHER_SUFFIX}};
    const char *leaf = path_leaf(name);

    for (size_t i = 0; i < COUNT(others); i++) {
        LOCAL_BUFFER(other);
        int above = others[i].folder == folder ? (int)(leaf - name) : 0;
        buffer_print(&other, "%.*s%s%s%s", above, name, others[i].prefix, leaf, others[i].suffix);
        if (others[i].folder == -1 || !is_appledouble(others[i].folder, buffer_text(&other)))
            continue;

        buffer_resize(sidecar, 0);
        buffer_append(sidecar, buffer_span(&other));
        return others[i].folder;
    }
    return folder;
}

bool companion_owner(int folder, const char *name, struct buffer *owner)
{
    const char *leaf = path_leaf(name);
    int above = (int)(leaf - name);

    if (sidecar_owner(leaf)) {
        buffer_print(owner, "%.*s%s", above, name, sidecar_owner(leaf));
        return exists(folder, buffer_text(owner)) || is_appledouble(folder, name);
    }

    struct suffix suffix;
    bool has_other_prefix = leaf[0] == OTHER_PREFIX[0] && leaf[1];
    bool has_other_suffix = leaf[0] != '.' && ends_with(leaf, OTHER_SUFFIX);

    if (has_other_prefix && is_appledouble(folder, name))
        buffer_print(owner, "%.*s%s", above, name, leaf + 1);
    else if (has_other_suffix && is_appledouble(folder, name))
        buffer_append(owner, span_of(name, strlen(name) - strlen(OTHER_SUFFIX)));
    else if (suffix_parse(leaf, &suffix) && suffix.fork == RESOURCE_FORK)
        buffer_append(owner, span_of(name, strlen(name) - 1));
    return owner->size > 0;
}
