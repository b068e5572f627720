#include "vfs/disk/trash.h"

#include "base/crc32.h"
#include "base/io.h"
#include "codec/wrapper/wrapper.h"
#include "os/system.h"
#include "vfs/disk/trash_limits.h"

#include <assert.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { PRIVATE_FOLDER = 0700, PRIVATE_FILE = 0600, BATCH_SECONDS = 60 };

/* ---- Where it is ---- */

/* A mount that systemd starts has no HOME. */
static void find_data_folder(struct buffer *path)
{
    if (user_folder("XDG_DATA_HOME", ".local/share", path))
        return;

    const struct passwd *user = getpwuid(geteuid());
    if (user)
        buffer_print(path, "%s/.local/share/orchardfs", user->pw_dir);
}

/* Appends `path` with the links resolved in as much of it as exists. */
static void resolve_existing_part(const char *path, struct buffer *resolved)
{
    LOCAL_BUFFER(start);
    char real[PATH_MAX];

    buffer_print(&start, "%s", path);
    while (!realpath(buffer_text(&start), real)) {
        const char *slash = strrchr(buffer_text(&start), '/');
        if (!slash) {
            buffer_print(resolved, "%s", path);
            return;
        }
        buffer_resize(&start, (size_t)(slash - buffer_text(&start)));
    }
    buffer_print(resolved, "%s%s", real, path + start.size);
}

void trash_start(struct trash *trash, const char *image_path)
{
    LOCAL_BUFFER(root);
    LOCAL_BUFFER(image);
    *trash = (struct trash){0};

    find_data_folder(&root);
    buffer_print(&root, "/trash");
    resolve_existing_part(buffer_text(&root), &trash->root);

    resolve_existing_part(image_path, &image);
    trash_turn_to(trash, buffer_text(&image));
}

void trash_turn_to(struct trash *trash, const char *real_path)
{
    struct span path = span_of_string(real_path);

    buffer_resize(&trash->batch, 0);
    buffer_resize(&trash->image_folder, 0);
    buffer_print(&trash->image_folder, "%.100s-%08x", path_leaf(real_path), crc32_add(0, path));
}

void trash_stop(struct trash *trash)
{
    buffer_free(&trash->root);
    buffer_free(&trash->image_folder);
    buffer_free(&trash->batch);
}

void trash_image_folder(const struct trash *trash, struct buffer *path)
{
    buffer_print(path, "%s/%s", buffer_text(&trash->root), buffer_text(&trash->image_folder));
}

/* ---- Its folders ---- */

/* As `mkdir -p`, but it never enters a mount of this program, which could be waiting for us. */
static int open_or_make_folder(const char *path)
{
    int folder = system_open_folder(path);
    const char *leaf = path_leaf(path);
    if (folder >= 0 || leaf == path || !path[1])
        return folder;

    LOCAL_BUFFER(above_path);
    buffer_append(&above_path, span_of(path, MAX((size_t)(leaf - path) - 1, 1)));
    int above = open_or_make_folder(buffer_text(&above_path));
    if (above < 0)
        return -1;

    bool is_made = mkdirat(above, leaf, PRIVATE_FOLDER) == 0;
    int code = errno;
    close(above);
    folder = system_open_folder(path);
    if (folder < 0 && !is_made)
        errno = code;
    return folder;
}

/* The root is opened anew for each file, as the user may empty the trash at any time. */
static int open_private_root(const struct trash *trash, struct error *error)
{
    const char *path = buffer_text(&trash->root);
    struct stat status;

    int root = open_or_make_folder(path);
    if (root < 0) {
        error_set_system(error, "cannot make %s", path);
        return -1;
    }
    if (fstat(root, &status) != 0 || status.st_uid != geteuid()) {
        error_set(error, EPERM, "%s belongs to another user", path);
        close(root);
        return -1;
    }
    if (status.st_mode & (S_IRWXG | S_IRWXO))
        fchmodat(root, ".", PRIVATE_FOLDER, 0);
    return root;
}

/* Makes the folders that lead to `path`. Returns false with errno set. */
static bool make_way(int root, const char *path)
{
    LOCAL_BUFFER(folder);

    for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        buffer_resize(&folder, 0);
        buffer_append(&folder, span_of(path, (size_t)(slash - path)));
        if (mkdirat(root, buffer_text(&folder), PRIVATE_FOLDER) != 0 && errno != EEXIST)
            return false;
    }
    return true;
}

/* A batch is made exclusively, so that no other mount writes to it. */
static bool begin_batch(struct trash *trash, int root, struct error *error)
{
    const char *image = buffer_text(&trash->image_folder);
    char when[sizeof "1985-04-08T18.01.00"] = "";
    struct tm calendar;

    trash->batch_begun = time(NULL);
    if (localtime_r(&trash->batch_begun, &calendar))
        strftime(when, sizeof when, "%Y-%m-%dT%H.%M.%S", &calendar);

    for (unsigned number = 1;; number++) {
        buffer_resize(&trash->batch, 0);
        buffer_print(&trash->batch, "%s/%s", image, when);
        if (number > 1)
            buffer_print(&trash->batch, "~%u", number);

        const char *batch = buffer_text(&trash->batch);
        if (make_way(root, batch) && mkdirat(root, batch, PRIVATE_FOLDER) == 0)
            return true;
        if (errno != EEXIST)
            break;
    }
    error_set_system(error, "cannot make a folder in %s", buffer_text(&trash->root));
    buffer_resize(&trash->batch, 0);
    return false;
}

static bool batch_is_old(const struct trash *trash)
{
    return llabs(time(NULL) - trash->batch_begun) > BATCH_SECONDS;
}

static bool batch_can_take(const struct trash *trash, int root, const char *path)
{
    LOCAL_BUFFER(whole);
    struct stat status;

    if (!trash->batch.size || batch_is_old(trash))
        return false;

    buffer_print(&whole, "%s/%s", buffer_text(&trash->batch), path);
    return fstatat(root, buffer_text(&whole), &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT;
}

/* ---- Putting a file there ---- */

static bool write_file(const struct trash *trash, int root, const char *path, struct reader bytes)
{
    const char *name = buffer_text(&trash->root);

    int file = open_at(root, path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, PRIVATE_FILE);
    if (file < 0)
        return fail_system(bytes.error, "cannot write in %s", name);

    bool ok = reader_send(bytes, file, name);
    if (ok && trash->syncs && !system_sync(file))
        ok = fail_system(bytes.error, "cannot write in %s", name);
    if (close(file) != 0 && ok)
        ok = fail_system(bytes.error, "cannot write in %s", name);
    return ok;
}

/* The bytes get their name only once they are all there. */
static bool save(const struct trash *trash, int root, const char *path, struct reader bytes)
{
    LOCAL_BUFFER(unfinished);
    buffer_print(&unfinished, "%s.unfinished", buffer_text(&trash->batch));

    if (!make_way(root, path))
        return fail_system(bytes.error, "cannot make a folder in %s", buffer_text(&trash->root));

    bool ok = write_file(trash, root, buffer_text(&unfinished), bytes);
    if (ok && renameat(root, buffer_text(&unfinished), root, path) != 0)
        ok = fail_system(bytes.error, "cannot write in %s", buffer_text(&trash->root));
    if (!ok)
        unlinkat(root, buffer_text(&unfinished), 0);
    return ok;
}

/* A name that is too long for the host cannot be on a disk, but a path can. */
static const char *path_that_fits(const char *path)
{
    enum { ROOM_FOR_BATCH = 256 };

    while (strlen(path) > PATH_MAX - ROOM_FOR_BATCH && strchr(path, '/'))
        path = strchr(path, '/') + 1;
    return path;
}

/* Appends where the bytes went, from the root. */
static bool put_bytes(struct trash *trash, int root, struct reader bytes, const char *path,
                      struct buffer *saved)
{
    if (batch_is_old(trash))
        trash->room = 0; /* so that the ages are looked at too */
    trash_make_room(root, bytes.size, &trash->room);

    if (!batch_can_take(trash, root, path) && !begin_batch(trash, root, bytes.error))
        return false;

    buffer_print(saved, "%s/%s", buffer_text(&trash->batch), path);
    return buffer_check(saved, bytes.error) && save(trash, root, buffer_text(saved), bytes);
}

struct trashed *trash_put(struct trash *trash, const struct whole_file *file, const char *path,
                          struct error *error)
{
    LOCAL_BUFFER(saved);
    struct wrapped layout;
    struct reader bytes = wrapper_write(APPLESINGLE, file, &layout, error);

    int root = open_private_root(trash, error);
    if (root < 0)
        return NULL;
    bool ok = put_bytes(trash, root, bytes, path_that_fits(path), &saved);
    close(root);
    if (!ok)
        return NULL;

    struct trashed *trashed = malloc(sizeof *trashed + saved.size + 1);
    if (!trashed) {
        (void)fail_memory(error);
        return NULL;
    }
    *trashed = (struct trashed){.trash = trash, .holders = 1, .has_data = file->has[DATA_FORK]};
    for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
        trashed->offsets[fork] = layout.offsets[fork];
        trashed->sizes[fork] = layout.forks[fork].size;
    }
    memcpy(trashed->path, buffer_text(&saved), saved.size + 1);
    return trashed;
}

/* ---- Using it afterwards ---- */

struct trashed *trashed_hold(struct trashed *trashed)
{
    trashed->holders++;
    return trashed;
}

static void withdraw(const struct trashed *trashed)
{
    int root = system_open_folder(buffer_text(&trashed->trash->root));
    if (root < 0)
        return;

    trash_remove(root, trashed->path);
    close(root);

    /* The batch may have gone with its last file, and its name may then become another mount's. */
    buffer_resize(&trashed->trash->batch, 0);
}

void trashed_release(struct trashed *trashed)
{
    if (!trashed)
        return;

    assert(trashed->holders > 0);
    trashed->holders--;
    if (trashed->holders > 0)
        return;

    if (trashed->is_withdrawn)
        withdraw(trashed);
    free(trashed);
}

static int open_trashed(const struct trashed *trashed)
{
    int root = system_open_folder(buffer_text(&trashed->trash->root));
    if (root < 0)
        return -1;

    int file = open_at(root, trashed->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
    close(root);
    return file;
}

bool trashed_exists(const struct trashed *trashed)
{
    int file = open_trashed(trashed);
    if (file >= 0)
        close(file);
    return file >= 0;
}

static bool read_trashed(const struct reader *reader, uint64_t offset, struct span into)
{
    struct stat status;

    int file = open_trashed(reader->source);
    if (file < 0)
        return fail(reader->error, EIO, "it is no longer in the trash");

    bool is_whole = fstat(file, &status) == 0 && (uint64_t)status.st_size >= offset + into.size;
    bool ok = is_whole && read_at(file, offset, into);
    close(file);

    if (!ok)
        return fail(reader->error, EIO, "its copy in the trash cannot be read");
    return true;
}

struct reader trashed_fork(const struct trashed *trashed, enum fork fork, struct error *error)
{
    return (struct reader){.read = read_trashed,
                           .source = trashed,
                           .start = trashed->offsets[fork],
                           .size = trashed->sizes[fork],
                           .error = error};
}
