#include "block/store/annex.h"

#include "base/crc32.h"
#include "base/io.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static bool name_beside(struct annex *annex, const char *path)
{
    const char *leaf = path_leaf(path);
    path_folder(path, &annex->path);
    snprintf(annex->stem, sizeof annex->stem, "%s", leaf);

    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    return strlen(leaf) + sizeof JOURNAL_SUFFIX STALE_SUFFIX <= NAME_MAX;
}

static bool name_in_state(struct annex *annex, const char *path, bool make)
{
    struct error ignored;
    if (!user_folder("XDG_STATE_HOME", ".local/state", &annex->path))
        return false;
    if (make)
        make_folders(buffer_text(&annex->path), &ignored);

    buffer_append_byte(&annex->path, '/');
    snprintf(annex->stem, sizeof annex->stem, "%.100s-%08x", path_leaf(path),
             crc32_add(0, span_of_string(path)));
    return true;
}

void annex_open(struct annex *annex, unsigned which, const char *path, bool make)
{
    *annex = (struct annex){.folder = -1};

    bool is_named =
        which == BESIDE_IMAGE ? name_beside(annex, path) : name_in_state(annex, path, make);
    if (is_named)
        annex->folder = open_at(AT_FDCWD, buffer_text(&annex->path), O_RDONLY | O_DIRECTORY, 0);
}

void annex_close(struct annex *annex)
{
    if (annex->folder >= 0)
        close(annex->folder);
    buffer_free(&annex->path);
    annex->folder = -1;
}

bool annex_is_writable(const struct annex *annex)
{
    return annex->folder >= 0 && faccessat(annex->folder, ".", W_OK, 0) == 0;
}

const char *annex_name(const struct annex *annex, const char *suffix, struct buffer *name)
{
    buffer_resize(name, 0);
    buffer_print(name, "%s%s", annex->stem, suffix);
    return buffer_text(name);
}
