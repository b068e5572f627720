#include "block/store/image_file.h"

#include "base/interrupt.h"
#include "base/io.h"
#include "block/store/annex.h"
#include "block/store/permission.h"
#include "block/store/store.h"
#include "os/system.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PIECE_SIZE = 64 * 1024, MOST_BACKUPS = 1000 };

/* A folder that cannot be opened, or whose file system cannot sync one, is no failure. */
static bool sync_folder_of(const char *path)
{
    LOCAL_BUFFER(name);
    path_folder(path, &name);
    int folder = open_at(AT_FDCWD, buffer_text(&name), O_RDONLY | O_DIRECTORY, 0);
    if (folder < 0)
        return true;

    bool ok = system_sync(folder) || errno == EINVAL;
    close(folder);
    return ok;
}

/* Fails with errno set. */
static bool set_size(int file, uint64_t size, bool sparse)
{
    if (size && !sparse && !system_reserve(file, size))
        return false;

    return ftruncate(file, (off_t)size) == 0;
}

/* Zeros are left as holes. */
static bool fill(int file, struct reader content, bool sparse)
{
    if (!set_size(file, content.size, sparse))
        return fail_system(content.error, "cannot write it");

    uint8_t bytes[PIECE_SIZE];
    uint64_t at = reader_skip_zeros(content, 0);
    while (at < content.size) {
        struct span piece = SPAN(bytes);
        if (!reader_read(content, at, &piece))
            return false;
        if (!span_is_zero(piece) && !write_at(file, at, piece))
            return fail_system(content.error, "cannot write it");
        at = reader_skip_zeros(content, at + PIECE_SIZE);
    }

    if (!system_sync(file))
        return fail_system(content.error, "cannot write it");
    return interrupt_check(content.error);
}

/* link() replaces nothing, but not every file system has it. Fails with errno set. */
static bool give_name(const char *temporary, const char *path)
{
    if (link(temporary, path) == 0)
        return true;
    if (errno == EEXIST)
        return false;
    return rename(temporary, path) == 0;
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

    bool ok = fill(file, content, sparse);
    if (ok && !give_name(name, path))
        ok = fail_system(error, "cannot create it");
    close(file);
    unlink(name);

    if (ok && !sync_folder_of(path))
        return fail_system(error, "cannot sync its folder");
    return ok;
}

static bool write_differences(struct store *store, struct reader content)
{
    uint8_t new_bytes[PIECE_SIZE];
    uint8_t old_bytes[PIECE_SIZE];
    uint64_t last = (content.size - 1) / PIECE_SIZE * PIECE_SIZE;

    for (uint64_t at = 0; at < content.size; at += PIECE_SIZE) {
        uint64_t new_data = reader_skip_zeros(content, at);
        uint64_t old_data = medium_skip_hole(store->medium, at);
        uint64_t data = MIN(new_data, old_data);
        at = MIN(data - data % PIECE_SIZE, last);

        struct span piece = SPAN(new_bytes);
        if (!reader_read(content, at, &piece))
            return false;
        if (!device_read(&store->device, at, span_of(old_bytes, piece.size)))
            return false;

        /* Growth alone is not a transaction, so the last piece is always written. */
        bool must_write = at == last || !span_has(SPAN(old_bytes), 0, piece);
        if (must_write && !device_write(&store->device, at, piece))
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
    if (!write_differences(store, content))
        return false;
    if (!store_commit(store) || !store_sync(store))
        return false;

    /* The file is cut only once the new content is safe. */
    bool is_too_long = medium->can_grow && device->size > content.size;
    if (!is_too_long)
        return true;
    if (!medium->ops->resize(medium, content.size))
        return false;
    return medium->ops->sync(medium, IMAGE_FILE);
}

static bool save_over(const char *path, struct reader content)
{
    struct error *error = content.error;
    struct medium *medium = file_medium_open(path, ACCESS_WRITE, error);
    if (!medium)
        return false;
    struct store *store = store_open(medium);
    if (!store)
        return false;

    /* An interrupt must not come between the commit and the cut. */
    interrupt_defer();
    bool ok = rewrite(store, content);
    device_pop(&store->device);
    interrupt_allow();
    return ok;
}

/* A journal left from an earlier image of this name would be taken for the new one's. Fails with
 * errno set. */
static bool set_journal_aside(const char *path)
{
    LOCAL_BUFFER(journal);
    LOCAL_BUFFER(aside);
    buffer_print(&journal, "%s" JOURNAL_SUFFIX, path);
    buffer_print(&aside, "%s" JOURNAL_SUFFIX STALE_SUFFIX, path);

    if (rename(buffer_text(&journal), buffer_text(&aside)) == 0)
        return true;
    return errno == ENOENT || errno == ENAMETOOLONG;
}

bool image_file_save(const char *path, struct reader content, struct saving how)
{
    bool exists = access(path, F_OK) == 0;
    if (exists && how.replace)
        return save_over(path, content);
    if (exists)
        return fail(content.error, EEXIST, "it exists already; --force replaces it");

    if (!set_journal_aside(path))
        return fail_system(content.error, "cannot create it");

    interrupt_defer();
    bool ok = save_new(path, content, how.sparse);
    interrupt_allow();
    return ok;
}

static bool make_state_folder(struct buffer *path, struct error *error)
{
    if (!user_folder("XDG_STATE_HOME", ".local/state", path))
        return false;
    return make_folders(buffer_text(path), error);
}

static int open_backup(struct medium *medium, const char *path, struct buffer *name)
{
    /* The backup of a device does not belong in /dev. */
    LOCAL_BUFFER(stem);
    if (!medium->can_grow && make_state_folder(&stem, medium->error))
        buffer_print(&stem, "/%s", path_leaf(path));
    else
        buffer_print(&stem, "%s", path);

    for (unsigned number = 1;; number++) {
        buffer_resize(name, 0);
        buffer_print(name, "%s.bak", buffer_text(&stem));
        if (number > 1)
            buffer_print(name, "%u", number);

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
    return medium_skip_hole((struct medium *)reader->source, offset);
}

static bool write_backup(struct medium *medium, struct reader image, const char *path,
                         struct buffer *name)
{
    int file = open_backup(medium, path, name);
    if (file < 0)
        return fail_system(medium->error, "cannot write the backup %s", buffer_text(name));

    if (!fill(file, image, true) || !sync_folder_of(buffer_text(name))) {
        error_set_system(medium->error, "cannot write the backup %s", buffer_text(name));
        close(file);
        unlink(buffer_text(name));
        return false;
    }

    close(file);
    return true;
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
    bool ok = write_backup(medium, image, path, name);
    interrupt_allow();
    return ok;
}
