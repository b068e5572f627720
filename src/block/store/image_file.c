#include "block/store/image_file.h"

#include "base/interrupt.h"
#include "base/io.h"
#include "block/store/annex.h"
#include "block/store/permission.h"
#include "block/store/store.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PIECE_SIZE = 64 * 1024, MOST_BACKUPS = 1000 };

static bool sync_folder_of(const char *path)
{
    LOCAL_BUFFER(name);
    path_folder(path, &name);
    int folder = open_at(AT_FDCWD, buffer_text(&name), O_RDONLY | O_DIRECTORY, 0);
    bool ok = folder < 0 || fsync(folder) == 0 || errno == EINVAL;
    if (folder >= 0)
        close(folder);
    return ok;
}

/* Zeros are left as holes. */
static bool fill(int file, struct reader content, bool sparse)
{
    uint8_t bytes[PIECE_SIZE];
    errno = content.size && !sparse ? posix_fallocate(file, 0, (off_t)content.size) : 0;
    if (errno != 0 || ftruncate(file, (off_t)content.size) != 0)
        return fail_system(content.error, "cannot write it");
    for (uint64_t at = 0; (at = reader_skip_zeros(content, at)) < content.size; at += PIECE_SIZE) {
        struct span piece = SPAN(bytes);
        if (!reader_read(content, at, &piece))
            return false;
        if (!span_is_zero(piece) && !write_at(file, at, piece))
            return fail_system(content.error, "cannot write it");
    }
    if (fsync(file) != 0)
        return fail_system(content.error, "cannot write it");
    return interrupt_check(content.error);
}

static bool save_new(const char *path, struct reader content, bool sparse)
{
    struct error *error = content.error;
    LOCAL_BUFFER(temporary);
    path_folder(path, &temporary);
    buffer_print(&temporary, ".orchardfs-%ld.tmp", (long)getpid());
    const char *name = buffer_text(&temporary);
    int file = open_at(AT_FDCWD, name, O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (file < 0)
        return fail_system(error, "cannot create it");
    /* link() replaces nothing, but not every file system has it. */
    bool ok = fill(file, content, sparse) &&
              (link(name, path) == 0 || (errno != EEXIST && rename(name, path) == 0) ||
               fail_system(error, "cannot create it"));
    close(file);
    unlink(name);
    return ok && (sync_folder_of(path) || fail_system(error, "cannot sync its folder"));
}

static bool write_differences(struct device *device, struct reader content)
{
    uint8_t bytes[2][PIECE_SIZE];
    struct medium *medium = ((struct store *)device)->medium;
    uint64_t last = (content.size - 1) / PIECE_SIZE * PIECE_SIZE;
    for (uint64_t at = 0; at < content.size; at += PIECE_SIZE) {
        uint64_t data = MIN(reader_skip_zeros(content, at), medium->ops->skip_hole(medium, at));
        struct span piece = SPAN(bytes[0]);
        at = MIN(data - data % PIECE_SIZE, last);
        if (!reader_read(content, at, &piece) ||
            !device_read(device, at, span_of(bytes[1], piece.size)))
            return false;
        /* Growth alone is not a transaction, so the last piece is always written. */
        if ((at == last || !span_has(SPAN(bytes[1]), 0, piece)) && !device_write(device, at, piece))
            return false;
    }
    return true;
}

static bool rewrite(struct store *store, struct reader content)
{
    struct medium *medium = store->medium;
    struct device *device = &store->device;
    if (medium->read_only)
        return fail(content.error, EROFS, "%s", medium->read_only);

    if (!store_settle(store) || !device->ops->grow(device, content.size))
        return false;
    if (!write_differences(device, content))
        return false;
    if (!store_commit(store) || !store_sync(store))
        return false;

    /* The file is cut only once the new content is safe. */
    bool is_too_long = medium->can_grow && device->size > content.size;
    if (!is_too_long)
        return true;
    return medium->ops->resize(medium, content.size) && medium->ops->sync(medium, IMAGE_FILE);
}

static bool save_over(const char *path, struct reader content)
{
    struct error *error = content.error;
    struct medium *medium = file_medium_open(path, ACCESS_WRITE, error);
    struct store *store = medium ? store_open(medium) : NULL;
    if (!store)
        return false;

    /* An interrupt must not come between the commit and the cut. */
    interrupt_defer();
    bool ok = rewrite(store, content);
    device_pop(&store->device);
    interrupt_allow();
    return ok;
}

bool image_file_save(const char *path, struct reader content, struct saving how)
{
    struct error *error = content.error;
    LOCAL_BUFFER(journal);
    if (access(path, F_OK) == 0)
        return how.replace ? save_over(path, content)
                           : fail(error, EEXIST, "it exists already; --force replaces it");
    /* A journal left from an earlier image of this name would be taken for the new one's. */
    LOCAL_BUFFER(aside);
    buffer_print(&journal, "%s" JOURNAL_SUFFIX, path);
    buffer_print(&aside, "%s" JOURNAL_SUFFIX STALE_SUFFIX, path);
    if (rename(buffer_text(&journal), buffer_text(&aside)) != 0 && errno != ENOENT &&
        errno != ENAMETOOLONG)
        return fail_system(error, "cannot create it");

    interrupt_defer();
    bool ok = save_new(path, content, how.sparse);
    interrupt_allow();
    return ok;
}

static int open_backup(struct medium *medium, const char *path, struct buffer *name)
{
    LOCAL_BUFFER(stem);
    /* The backup of a device does not belong in /dev. */
    if (!medium->can_grow && user_folder("XDG_STATE_HOME", ".local/state", &stem) &&
        make_folders(buffer_text(&stem), medium->error))
        buffer_print(&stem, "/%s", path_leaf(path));
    else
        buffer_print(&stem, "%s", path);
    for (unsigned number = 1;; number++) {
        buffer_resize(name, 0);
        buffer_print(name, "%s.bak%.0u", buffer_text(&stem), number > 1 ? number : 0);
        int file = permission_create_like(file_medium_file(medium), AT_FDCWD, buffer_text(name));
        if (file >= 0 || errno != EEXIST || number == MOST_BACKUPS)
            return file;
    }
}

static bool read_image(const struct reader *reader, uint64_t offset, struct span into)
{
    struct medium *medium = (struct medium *)reader->source;
    return medium->ops->read(medium, IMAGE_FILE, offset, into);
}

static uint64_t skip_in_image(const struct reader *reader, uint64_t offset)
{
    struct medium *medium = (struct medium *)reader->source;
    return medium->ops->skip_hole ? medium->ops->skip_hole(medium, offset) : offset;
}

bool image_file_back_up(struct medium *medium, const char *path, struct buffer *name)
{
    struct file_status status;
    if (!medium->ops->status(medium, IMAGE_FILE, &status))
        return false;
    struct reader image = {.read = read_image,
                           .source = medium,
                           .size = status.size,
                           .error = medium->error,
                           .skip_zeros = skip_in_image};

    interrupt_defer();
    int file = open_backup(medium, path, name);
    bool ok = file >= 0 && fill(file, image, true) && sync_folder_of(buffer_text(name));
    if (!ok)
        error_set_system(medium->error, "cannot write the backup %s", buffer_text(name));
    if (file >= 0)
        close(file);
    if (file >= 0 && !ok)
        unlink(buffer_text(name));
    interrupt_allow();
    return ok;
}
