#include "block/store/file_medium.h"

#include "base/interrupt.h"
#include "base/io.h"
#include "block/store/neighbour.h"
#include "block/store/permission.h"
#include "os/dialect.h"
#include "os/system.h"

#include <assert.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WRITEBACK_STEP = 1 << 20, ANY_WRITE_BIT = S_IWUSR | S_IWGRP | S_IWOTH };

static const char *const PART_NAMES[] = {"the image", "the journal"};

static struct file_medium *self_of(struct medium *medium)
{
    return (struct file_medium *)medium;
}

/* ---- Using the two files ---- */

static void close_journal(struct file_medium *self)
{
    if (self->files[JOURNAL_FILE] >= 0)
        close(self->files[JOURNAL_FILE]);
    self->files[JOURNAL_FILE] = -1;
    self->medium.is_restored = false;

    if (self->defers_interrupt)
        interrupt_allow();
    self->defers_interrupt = false;
}

static bool file_read(struct medium *medium, enum part part, uint64_t offset, struct span into)
{
    if (medium->traffic && part == IMAGE_FILE)
        medium->traffic->read += into.size;

    if (!read_at(self_of(medium)->files[part], offset, into))
        return fail_system(medium->error, "cannot read %s", PART_NAMES[part]);
    return true;
}

/* The image will have to be synced, so its writeback starts early. The journal may be gone before
 * it needs any. */
static void note_image_write(struct file_medium *self, size_t size)
{
    if (self->medium.traffic)
        self->medium.traffic->written += size;

    self->unstarted += size;
    if (self->unstarted >= WRITEBACK_STEP) {
        system_start_writeback(self->files[IMAGE_FILE], 0, 0);
        self->unstarted = 0;
    }
}

static bool file_write(struct medium *medium, enum part part, uint64_t offset, struct span bytes)
{
    struct file_medium *self = self_of(medium);
    if (!self->defers_interrupt)
        interrupt_defer();
    self->defers_interrupt = true;

    if (self->files[part] < 0) {
        assert(part == JOURNAL_FILE);
        self->files[part] = permission_create_like(
            self->files[IMAGE_FILE], self->journal_annex->folder, buffer_text(&self->journal_name));
        self->journal_name_synced = false;
    }
    if (self->files[part] < 0 || !write_at(self->files[part], offset, bytes))
        return fail_system(medium->error, "cannot write %s", PART_NAMES[part]);

    if (part == IMAGE_FILE)
        note_image_write(self, bytes.size);
    return true;
}

static uint64_t file_skip_hole(struct medium *medium, uint64_t offset)
{
    return skip_hole_at(self_of(medium)->files[IMAGE_FILE], offset);
}

static bool file_resize(struct medium *medium, uint64_t size)
{
    if (ftruncate(self_of(medium)->files[IMAGE_FILE], (off_t)size) != 0)
        return fail_system(medium->error, "cannot change the size of the image");
    return true;
}

static bool sync_journal_name(struct file_medium *self)
{
    /* Some file systems cannot sync a folder, and say so with EINVAL. */
    self->journal_name_synced = system_sync(self->journal_annex->folder) || errno == EINVAL;
    if (!self->journal_name_synced)
        return fail_system(self->medium.error, "cannot sync the journal's folder");
    return true;
}

static bool file_sync(struct medium *medium, enum part part)
{
    struct file_medium *self = self_of(medium);
    if (!system_sync_data(self->files[part]))
        return fail_system(medium->error, "cannot sync %s", PART_NAMES[part]);

    if (part == JOURNAL_FILE && !self->journal_name_synced)
        return sync_journal_name(self);
    return true;
}

static bool file_status(struct medium *medium, enum part part, struct file_status *status)
{
    int file = self_of(medium)->files[part];
    struct stat found;
    *status = (struct file_status){0};
    if (file < 0)
        return true;
    if (fstat(file, &found) != 0)
        return fail_system(medium->error, "cannot examine %s", PART_NAMES[part]);

    status->exists = found.st_nlink > 0;
    status->size = (uint64_t)(S_ISBLK(found.st_mode) ? lseek(file, 0, SEEK_END) : found.st_size);
    status->modified = nanoseconds_of(found.st_mtim);
    status->touched = nanoseconds_of(found.st_ctim);
    return true;
}

static bool file_remove_journal(struct medium *medium, bool keep)
{
    struct file_medium *self = self_of(medium);
    LOCAL_BUFFER(aside);
    const char *name = buffer_text(&self->journal_name);
    if (self->files[JOURNAL_FILE] < 0)
        return true;

    int folder = self->journal_annex->folder;
    annex_name(self->journal_annex, JOURNAL_SUFFIX STALE_SUFFIX, &aside);
    int result =
        keep ? renameat(folder, name, folder, buffer_text(&aside)) : unlinkat(folder, name, 0);
    if (result != 0 && errno != ENOENT)
        return fail_system(medium->error, "cannot remove the journal %s", name);

    bool is_synced = sync_journal_name(self);
    close_journal(self);
    return is_synced;
}

static void file_close(struct medium *medium)
{
    struct file_medium *self = self_of(medium);
    for (size_t i = 0; i < ANNEXES; i++)
        annex_close(&self->annexes[i]);
    close_journal(self);

    if (self->files[IMAGE_FILE] >= 0)
        close(self->files[IMAGE_FILE]);
    if (self->folder >= 0)
        close(self->folder);

    buffer_free(&self->path);
    buffer_free(&self->journal_name);
    free(self);
}

static bool file_lock(struct medium *medium, enum lock wanted, int64_t patience)
{
    return lock_change(self_of(medium)->files[IMAGE_FILE], &medium->lock, wanted, patience,
                       medium->error);
}

/* ---- Opening the image ---- */

/* On failure, the medium keeps the file that it had. */
static bool open_image(struct file_medium *self, int folder, const char *path)
{
    struct medium *medium = &self->medium;
    struct stat status;
    if (fstatat(folder, path, &status, 0) != 0)
        return fail(medium->error, errno, "%s", strerror(errno));
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return fail(medium->error, EINVAL, "this is %s, not a disk image",
                    S_ISDIR(status.st_mode) ? "a folder" : "a special file");

    /* The mode is honoured for root as well: it is how an archivist guards a disk. */
    bool would_write = self->access >= ACCESS_WRITE;
    int file = -1;
    if (would_write && (status.st_mode & ANY_WRITE_BIT))
        file = open_at(folder, path, O_RDWR, 0);

    bool can_write = file >= 0;
    if (!can_write)
        file = open_at(folder, path, O_RDONLY, 0);
    if (file < 0)
        return fail(medium->error, errno, "%s", strerror(errno));

    if (self->files[IMAGE_FILE] >= 0)
        close(self->files[IMAGE_FILE]);
    self->files[IMAGE_FILE] = file;
    medium->lock = UNLOCKED;
    medium->can_grow = S_ISREG(status.st_mode);

    if (can_write)
        medium->read_only = NULL;
    else if (would_write)
        medium->read_only = "the image file is write-protected; see its mode and owner";
    else
        medium->read_only = "the image was opened read-only";
    return true;
}

/* ---- Following its path ---- */

int file_medium_file(struct medium *medium)
{
    return self_of(medium)->files[IMAGE_FILE];
}

int file_medium_folder(struct medium *medium)
{
    struct file_medium *self = self_of(medium);
    if (self->folder < 0) {
        LOCAL_BUFFER(folder);
        path_folder(buffer_text(&self->path), &folder);
        self->folder = open_at(AT_FDCWD, buffer_text(&folder), OPEN_TO_SEARCH | O_DIRECTORY, 0);
    }
    return self->folder;
}

const char *file_medium_name(struct medium *medium, int *folder)
{
    struct file_medium *self = self_of(medium);
    int beside = self->annexes[BESIDE_IMAGE].folder;

    *folder = beside >= 0 ? beside : file_medium_folder(medium);
    return path_leaf(buffer_text(&self->path));
}

static int file_open_neighbour(struct medium *medium, const char *name, uint64_t *size)
{
    return neighbour_open(file_medium_folder(medium), name, size, medium->error);
}

/* The folder that the path leads to now, which the caller closes. If a mount has come to cover it,
 * or it has gone, that is -1. */
static int find_folder(const struct file_medium *self)
{
    LOCAL_BUFFER(folder);
    path_folder(buffer_text(&self->path), &folder);
    return system_open_folder(buffer_text(&folder));
}

enum name_target file_medium_target(struct medium *medium)
{
    struct file_medium *self = self_of(medium);
    int found = find_folder(self);
    int folder = found >= 0 ? found : file_medium_folder(medium);

    enum name_target target =
        name_leads_to(folder, path_leaf(buffer_text(&self->path)), self->files[IMAGE_FILE]);
    if (found >= 0)
        close(found);
    return target;
}

static bool open_successor(struct file_medium *self)
{
    const char *leaf = path_leaf(buffer_text(&self->path));
    int found = find_folder(self);
    if (found < 0)
        return open_image(self, self->folder, leaf);

    if (self->folder >= 0)
        close(self->folder);
    self->folder = found;
    if (!open_image(self, self->folder, leaf))
        return false;

    for (size_t i = 0; i < ANNEXES; i++)
        annex_close(&self->annexes[i]);
    file_medium_open_annexes(self);
    return true;
}

/* An image that has only lost its name stays. */
static bool file_reopen(struct medium *medium)
{
    struct file_medium *self = self_of(medium);
    close_journal(self);

    bool is_replaced = file_medium_target(medium) == TO_ANOTHER_FILE;
    if (is_replaced && !open_successor(self))
        return false;
    return file_medium_find_journal(self);
}

/* ---- Starting ---- */

static bool start(struct file_medium *self, const char *path)
{
    struct medium *medium = &self->medium;
    if (!open_image(self, AT_FDCWD, path))
        return false;

    bool locks = self->access == ACCESS_READ || self->access == ACCESS_WRITE;
    enum lock wanted = medium->read_only ? LOCKED_TO_READ : LOCKED_TO_WRITE;
    if (locks && !file_lock(medium, wanted, LOCK_PATIENCE))
        return false;

    char real_path[PATH_MAX];
    buffer_print(&self->path, "%s", realpath(path, real_path) ? real_path : path);
    file_medium_open_annexes(self);
    return file_medium_find_journal(self);
}

struct medium *file_medium_open(const char *path, enum access access, struct error *error)
{
    static const struct medium_ops ops = {.read = file_read,
                                          .write = file_write,
                                          .resize = file_resize,
                                          .sync = file_sync,
                                          .status = file_status,
                                          .remove_journal = file_remove_journal,
                                          .close = file_close,
                                          .skip_hole = file_skip_hole,
                                          .lock = file_lock,
                                          .reopen = file_reopen,
                                          .open_neighbour = file_open_neighbour};
    struct file_medium *self = malloc(sizeof *self);
    if (!self) {
        (void)fail_memory(error);
        return NULL;
    }

    *self = (struct file_medium){.medium = {.ops = &ops, .error = error},
                                 .access = access,
                                 .files = {-1, -1},
                                 .folder = -1,
                                 .annexes = {{.folder = -1}, {.folder = -1}}};
    system_boot_id(self->medium.boot_id);

    if (!start(self, path)) {
        file_close(&self->medium);
        return NULL;
    }
    return &self->medium;
}
