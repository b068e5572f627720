#include "vfs/disk/rescue.h"

#include "base/io.h"
#include "block/store/permission.h"
#include "codec/wrapper/wrapper.h"
#include "os/system.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define FOLDER_SUFFIX "-rescued"
#define UNFINISHED ".unfinished"

enum { SPARE_BLOCKS = 4, ROOM_FOR_NUMBER = 12 };

void rescues_start(struct rescues *rescues, struct medium *medium, const char *image_path)
{
    char real[PATH_MAX];

    *rescues = (struct rescues){.medium = medium, .annexes[IN_STATE_FOLDER].folder = -1};
    buffer_print(&rescues->image, "%s", realpath(image_path, real) ? real : image_path);
    annex_open(&rescues->annexes[BESIDE_IMAGE], BESIDE_IMAGE, buffer_text(&rescues->image), false);
}

void rescues_stop(struct rescues *rescues)
{
    for (size_t i = 0; rescues->medium && i < ANNEXES; i++)
        annex_close(&rescues->annexes[i]);
    buffer_free(&rescues->image);
    buffer_free(&rescues->report);
}

/* ---- Choosing the annex ---- */

static bool is_trusted(const struct rescues *rescues, int folder, const char *name, int flags)
{
    struct stat status;

    if (fstatat(folder, name, &status, flags) != 0)
        return false;
    return permission_trusts(file_medium_file(rescues->medium), folder, &status);
}

/* Opens a folder that is there, unless it, or a link to it, is a stranger's. Or returns -1. */
static int open_trusted_folder(const struct rescues *rescues, int above, const char *name)
{
    if (!is_trusted(rescues, above, name, AT_SYMLINK_NOFOLLOW))
        return -1;

    int folder = open_at(above, name, O_RDONLY | O_DIRECTORY, 0);
    if (folder < 0 || is_trusted(rescues, folder, ".", 0))
        return folder;

    close(folder);
    return -1;
}

static bool has_room(const struct annex *annex, uint64_t size)
{
    struct statvfs space;

    if (annex->folder < 0 || fstatvfs(annex->folder, &space) != 0)
        return false;
    return !space.f_blocks || space.f_bavail >= size / space.f_frsize + SPARE_BLOCKS;
}

static bool may_be_written(const struct rescues *rescues, const struct annex *annex)
{
    LOCAL_BUFFER(name);
    annex_name(annex, FOLDER_SUFFIX, &name);

    if (faccessat(annex->folder, buffer_text(&name), F_OK, AT_SYMLINK_NOFOLLOW) != 0)
        return annex_is_writable(annex);

    int folder = open_trusted_folder(rescues, annex->folder, buffer_text(&name));
    if (folder < 0)
        return false;

    bool is_writable = faccessat(folder, ".", W_OK, 0) == 0;
    close(folder);
    return is_writable;
}

static const struct annex *choose_annex(struct rescues *rescues, uint64_t size, struct error *error)
{
    for (unsigned which = 0; rescues->medium && which < ANNEXES; which++) {
        struct annex *annex = &rescues->annexes[which];

        if (which == IN_STATE_FOLDER && annex->folder < 0) {
            annex_close(annex);
            annex_open(annex, which, buffer_text(&rescues->image), true);
        }
        if (has_room(annex, size) && may_be_written(rescues, annex))
            return annex;
    }

    error_set(error, EPERM,
              "its resource fork would be lost, as there is no room or permission for "
              "IMAGE" FOLDER_SUFFIX " beside the image or in XDG_STATE_HOME");
    return NULL;
}

bool rescue_is_possible(struct rescues *rescues, uint64_t size, struct error *error)
{
    return choose_annex(rescues, size, error);
}

/* ---- Writing the file ---- */

/* Replaces the end of `path`, from `start`, with NAME, or for a later try NAME~2 and so on. */
static const char *try_name(struct buffer *path, size_t start, struct span name, unsigned try)
{
    buffer_resize(path, start);
    if (try == 1) {
        buffer_append(path, name);
    } else {
        buffer_append(path, span_slice(name, 0, NAME_MAX - ROOM_FOR_NUMBER));
        buffer_print(path, "~%u", try);
    }
    return buffer_text(path) + MIN(start, path->size);
}

/* Makes or opens a folder in `above`, and appends its name. What is in the way is stepped round.
 * Returns -1 with errno set on failure. */
static int enter_folder(const struct rescues *rescues, int above, struct span name,
                        struct buffer *path)
{
    size_t start = path->size;

    for (unsigned try = 1;; try++) {
        const char *leaf = try_name(path, start, name, try);

        int folder = permission_make_folder_like(file_medium_file(rescues->medium), above, leaf);
        if (folder >= 0)
            system_sync(above);
        if (folder >= 0 || errno != EEXIST)
            return folder;

        folder = open_trusted_folder(rescues, above, leaf);
        if (folder >= 0)
            return folder;
    }
}

/* Returns the folder to write in, or -1, and appends its path and a slash. */
static int make_way(const struct rescues *rescues, const struct annex *annex, const char *path,
                    struct buffer *saved)
{
    LOCAL_BUFFER(top);
    annex_name(annex, FOLDER_SUFFIX, &top);

    buffer_append(saved, buffer_span(&annex->path));
    int folder = enter_folder(rescues, annex->folder, buffer_span(&top), saved);

    while (folder >= 0) {
        buffer_append_byte(saved, '/');

        const char *slash = strchr(path, '/');
        if (!slash)
            break;

        int above = folder;
        folder = enter_folder(rescues, above, span_of(path, (size_t)(slash - path)), saved);
        close(above);
        path = slash + 1;
    }
    return folder;
}

static void append_free_name(int folder, const char *name, struct buffer *path)
{
    size_t start = path->size;

    for (unsigned try = 1;; try++) {
        const char *leaf = try_name(path, start, span_of_string(name), try);
        if (faccessat(folder, leaf, F_OK, AT_SYMLINK_NOFOLLOW) != 0)
            return;
    }
}

/* The bytes get their name only once they are all there. */
static bool save(const struct rescues *rescues, int folder, const char *path, struct reader bytes)
{
    unlinkat(folder, UNFINISHED, 0);
    int file = permission_create_like(file_medium_file(rescues->medium), folder, UNFINISHED);
    if (file < 0)
        return fail_system(bytes.error, "cannot write %s", path);

    bool ok = reader_send(bytes, file, path);
    if (ok && (!system_sync(file) || renameat(folder, UNFINISHED, folder, path_leaf(path)) != 0))
        ok = fail_system(bytes.error, "cannot write %s", path);
    if (!ok)
        unlinkat(folder, UNFINISHED, 0);

    close(file);
    system_sync(folder);
    return ok;
}

bool rescue_save(struct rescues *rescues, const struct whole_file *file, const char *path,
                 struct buffer *saved, struct error *error)
{
    struct wrapped layout;
    struct reader bytes = wrapper_write(APPLESINGLE, file, &layout, error);

    const struct annex *annex = choose_annex(rescues, bytes.size, error);
    if (!annex)
        return fail_about(error, path);

    int folder = make_way(rescues, annex, path, saved);
    if (folder < 0)
        return fail_system(error, "cannot make %s", buffer_text(saved));

    append_free_name(folder, path_leaf(path), saved);
    bool ok = buffer_check(saved, error) && save(rescues, folder, buffer_text(saved), bytes);
    close(folder);
    return ok;
}
