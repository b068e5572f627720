#include "block/store/place.h"

#include "base/io.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

static bool name_beside(struct host_place *place, const char *path)
{
    struct stat status;
    const char *leaf = path_leaf(path);
    path_folder(path, &place->path);
    snprintf(place->stem, sizeof place->stem, "%s", leaf);
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           strlen(leaf) + sizeof JOURNAL_SUFFIX STALE_SUFFIX <= NAME_MAX;
}

static bool name_in_state(struct host_place *place, const char *path, bool make)
{
    struct error ignored;
    if (!user_folder("XDG_STATE_HOME", ".local/state", &place->path))
        return false;
    if (make)
        make_folders(buffer_text(&place->path), &ignored);
    buffer_append_byte(&place->path, '/');
    snprintf(place->stem, sizeof place->stem, "%.100s-%08lx", path_leaf(path),
             crc32_z(0, (const uint8_t *)path, strlen(path)));
    return true;
}

void place_open(struct host_place *place, unsigned which, const char *path, bool make)
{
    *place = (struct host_place){.folder = -1};
    if (which == BESIDE_IMAGE ? name_beside(place, path) : name_in_state(place, path, make))
        place->folder = open_at(AT_FDCWD, buffer_text(&place->path), O_RDONLY | O_DIRECTORY, 0);
}

void place_close(struct host_place *place)
{
    if (place->folder >= 0)
        close(place->folder);
    buffer_free(&place->path);
    place->folder = -1;
}

bool place_is_writable(const struct host_place *place)
{
    return place->folder >= 0 && faccessat(place->folder, ".", W_OK, 0) == 0;
}

const char *place_name(const struct host_place *place, const char *suffix, struct buffer *name)
{
    buffer_resize(name, 0);
    buffer_print(name, "%s%s", place->stem, suffix);
    return buffer_text(name);
}
