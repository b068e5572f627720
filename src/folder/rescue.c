#include "folder/rescue.h"

#include "base/io.h"
#include "codec/wrapper/wrapper.h"
#include "volume/change.h"
#include "volume/image.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define FOLDER_SUFFIX "-rescued"
#define UNFINISHED ".unfinished"

enum { LONGEST_REPORT = 1 << 20 };

void rescues_start(struct rescues *rescues, const char *image_path,
                   void (*log)(void *context, const char *line), void *context)
{
    char path[PATH_MAX];
    *rescues =
        (struct rescues){.log = log, .context = context, .places[IN_STATE_FOLDER].folder = -1};
    buffer_print(&rescues->image, "%s", realpath(image_path, path) ? path : image_path);
    place_open(&rescues->places[BESIDE_IMAGE], BESIDE_IMAGE, buffer_text(&rescues->image), false);
}

void rescues_stop(struct rescues *rescues)
{
    for (size_t i = 0; rescues->image.size && i < PLACES; i++)
        place_close(&rescues->places[i]);
    buffer_free(&rescues->image);
    buffer_free(&rescues->report);
}

static bool has_room(const struct host_place *place, uint64_t size)
{
    LOCAL_BUFFER(name);
    struct statvfs space;
    place_name(place, FOLDER_SUFFIX "/.", &name);
    if (place->folder < 0 || fstatvfs(place->folder, &space) != 0 ||
        (space.f_blocks && space.f_bavail < size / space.f_frsize + 4))
        return false;
    return faccessat(place->folder, buffer_text(&name), W_OK, 0) == 0 ||
           (errno == ENOENT && place_is_writable(place));
}

static const struct host_place *choose_place(struct rescues *rescues, uint64_t size,
                                             struct error *error)
{
    for (unsigned which = 0; rescues->image.size && which < PLACES; which++) {
        struct host_place *place = &rescues->places[which];
        if (which == IN_STATE_FOLDER && place->folder < 0) {
            place_close(place);
            place_open(place, which, buffer_text(&rescues->image), true);
        }
        if (has_room(place, size))
            return place;
    }
    error_set(error, EPERM,
              "its resource fork would be lost, as there is no room or permission for "
              "IMAGE" FOLDER_SUFFIX " beside the image or in XDG_STATE_HOME");
    return NULL;
}

bool rescue_is_possible(struct rescues *rescues, uint64_t size, struct error *error)
{
    return choose_place(rescues, size, error);
}

/* Appends a name in `above` for a file, which is free, or for a folder, which is made and opened.
 * What is in the way is stepped round, with a number. */
static int claim_name(int above, struct span name, bool is_folder, struct buffer *path)
{
    size_t start = path->size;
    for (unsigned number = 1;; number++) {
        buffer_resize(path, start);
        buffer_append(path, number > 1 ? span_slice(name, 0, NAME_MAX - 12) : name);
        if (number > 1)
            buffer_print(path, "~%u", number);
        const char *leaf = buffer_text(path) + start;
        if (!is_folder && faccessat(above, leaf, F_OK, AT_SYMLINK_NOFOLLOW) != 0)
            return above;
        if (!is_folder)
            continue;
        if (mkdirat(above, leaf, 0777) == 0)
            fsync(above);
        int folder = open_at(above, leaf, O_RDONLY | O_DIRECTORY, 0);
        if (folder >= 0 || errno != ENOTDIR)
            return folder;
    }
}

/* Returns the folder to write in, or -1, and appends the file's path. */
static int make_way(const struct host_place *place, const char *path, struct buffer *saved)
{
    LOCAL_BUFFER(top);
    buffer_append(saved, buffer_span(&place->path));
    int folder = claim_name(place->folder, span_of_string(place_name(place, FOLDER_SUFFIX, &top)),
                            true, saved);
    while (folder >= 0) {
        size_t length = strcspn(path, "/");
        buffer_append_byte(saved, '/');
        int next = claim_name(folder, span_of(path, length), path[length], saved);
        if (!path[length])
            break;
        close(folder);
        folder = next;
        path += length + 1;
    }
    return folder;
}

static bool save(int folder, const char *path, struct reader bytes)
{
    int file = open_at(folder, UNFINISHED, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, 0666);
    if (file < 0)
        return fail_system(bytes.error, "cannot write %s", path);
    bool ok = reader_send(bytes, file, path);
    if (ok && (fsync(file) != 0 || renameat(folder, UNFINISHED, folder, path_leaf(path)) != 0))
        ok = fail_system(bytes.error, "cannot write %s", path);
    if (!ok)
        unlinkat(folder, UNFINISHED, 0);
    close(file);
    fsync(folder);
    return ok;
}

static void add_word(struct buffer *command, struct span word)
{
    buffer_print(command, " '");
    for (size_t i = 0; i < word.size; i++)
        buffer_append(command,
                      word.data[i] == '\'' ? SPAN_OF_TEXT("'\\''") : span_slice(word, i, 1));
    buffer_print(command, "'");
}

static void add_command(struct buffer *command, const char *verb, const struct rescues *rescues,
                        const struct volume *volume)
{
    buffer_print(command, "orchardfs %s", verb);
    if (volume->image->options.partition)
        buffer_print(command, " --partition %u", volume->image->options.partition);
    add_word(command, buffer_span(&rescues->image));
}

static void report(struct rescues *rescues, const struct node *folder, const char *path,
                   const struct buffer *saved)
{
    LOCAL_BUFFER(lines);
    LOCAL_BUFFER(target);
    const struct volume *volume = folder->volume;
    /* Only a mount shows the Finder's folders. */
    if (!volume->filesystem->has_folders)
        node_path(volume->root, &target);
    buffer_print(&target, "/%s", volume->filesystem->has_folders ? path : path_leaf(path));
    buffer_print(&lines,
                 "%s was rescued, as its resource fork was about to be lost. To bring it back:\n",
                 path);
    if (node_is_removed(folder)) {
        add_command(&lines, "mkdir -p", rescues, volume);
        add_word(&lines, span_of(target.data, target.size - strlen(path_leaf(path)) - 1));
        buffer_print(&lines, " && ");
    }
    add_command(&lines, "put --force", rescues, volume);
    add_word(&lines, buffer_span(saved));
    add_word(&lines, buffer_span(&target));
    if (rescues->report.size < LONGEST_REPORT)
        buffer_print(&rescues->report, "%s\n", buffer_text(&lines));
    if (!lines.failed)
        *strchr((char *)lines.data, '\n') = ' ';
    rescues->log(rescues->context, buffer_text(&lines));
}

bool rescue(struct rescues *rescues, const struct whole_file *file, const struct node *folder,
            const char *path)
{
    LOCAL_BUFFER(saved);
    struct wrapped room;
    struct error *error = folder->volume->error;
    struct reader bytes = wrapper_write(APPLESINGLE, file, &room, error);
    const struct host_place *place = choose_place(rescues, bytes.size, error);
    if (!place)
        return fail_about(error, path);
    int above = make_way(place, path, &saved);
    if (above < 0)
        return fail_system(error, "cannot make %s", buffer_text(&saved));
    bool ok = buffer_check(&saved, error) && save(above, buffer_text(&saved), bytes);
    close(above);
    if (ok)
        report(rescues, folder, path, &saved);
    return ok;
}
