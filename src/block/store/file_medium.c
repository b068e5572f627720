#include "block/store/medium.h"

#include "base/interrupt.h"
#include "base/io.h"
#include "block/store/annex.h"
#include "block/store/permission.h"

#include <assert.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { WRITEBACK_STEP = 1 << 20, ANY_WRITE_BIT = S_IWUSR | S_IWGRP | S_IWOTH };

struct file_medium {
    struct medium medium;
    enum access access;
    int files[2];
    struct buffer path; /* with no symbolic link in it */
    int folder;         /* held open, as a mount may cover its path; -1 until it is asked for */
    uint64_t unstarted; /* bytes written to the image since its writeback was last started */
    struct annex annexes[ANNEXES];
    struct annex *journal_annex;
    struct buffer journal_name;
    bool journal_name_synced;
    bool defers_interrupt; /* from the first write until the journal is gone */
};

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
    self->journal_name_synced = fsync(self->journal_annex->folder) == 0 || errno == EINVAL;
    if (!self->journal_name_synced)
        return fail_system(self->medium.error, "cannot sync the journal's folder");
    return true;
}

static bool file_sync(struct medium *medium, enum part part)
{
    struct file_medium *self = self_of(medium);
    if (fdatasync(self->files[part]) != 0)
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
    status->modified =
        (int64_t)((uint64_t)found.st_mtim.tv_sec * SECOND + (uint64_t)found.st_mtim.tv_nsec);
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

/* ---- Finding its journal ---- */

static void open_annexes(struct file_medium *self)
{
    const char *path = buffer_text(&self->path);
    annex_open(&self->annexes[BESIDE_IMAGE], BESIDE_IMAGE, path, false);

    bool can_write_beside = annex_is_writable(&self->annexes[BESIDE_IMAGE]);
    bool needs_state_folder = !can_write_beside && !self->medium.read_only;
    annex_open(&self->annexes[IN_STATE_FOLDER], IN_STATE_FOLDER, path, needs_state_folder);
}

static bool is_much_later(struct timespec one, struct timespec other)
{
    return difftime(one.tv_sec, other.tv_sec) > (double)MUCH_LATER / SECOND;
}

/* `cp -p` and `mv` bring a backup back with its old date, but cannot hide when they did so. */
static bool is_restored(int file, const struct stat *journal)
{
    struct stat image;
    if (fstat(file, &image) != 0 || !S_ISREG(image.st_mode))
        return false;
    return is_much_later(journal->st_mtim, image.st_mtim) &&
           is_much_later(image.st_ctim, journal->st_ctim);
}

static bool accept_owner(struct file_medium *self, int folder, const struct stat *status)
{
    if (permission_trusts(self->files[IMAGE_FILE], folder, status))
        return true;

    self->medium.distrust = "its -journal file belongs to a user who may not write the image; "
                            "remove that file, or make it yours with chown if you trust it";
    return false;
}

/* `named` describes the name itself, which may be a link. A journal that is not to be trusted is
 * left closed, and that is no failure. */
static bool open_journal(struct file_medium *self, int folder, const struct stat *named)
{
    struct medium *medium = &self->medium;
    const char *name = buffer_text(&self->journal_name);
    if (!accept_owner(self, folder, named))
        return true;

    int follow = S_ISLNK(named->st_mode) ? 0 : O_NOFOLLOW;
    int file = open_at(folder, name, O_RDONLY | O_NONBLOCK | follow, 0);
    if (file < 0 && errno == ENOENT)
        return true;
    if (file < 0)
        return fail_system(medium->error, "cannot read its journal, %s", name);

    struct stat opened;
    if (fstat(file, &opened) != 0) {
        error_set_system(medium->error, "cannot read its journal, %s", name);
        close(file);
        return false;
    }
    if (!accept_owner(self, folder, &opened)) {
        close(file);
        return true;
    }

    self->files[JOURNAL_FILE] = file;
    medium->is_restored = is_restored(self->files[IMAGE_FILE], &opened);
    return true;
}

/* Sets `*found` to the annex if it has a journal that a crash left. */
static bool look_for_journal(struct file_medium *self, struct annex *annex, struct annex **found)
{
    struct medium *medium = &self->medium;
    if (annex->folder < 0)
        return true;

    struct stat named;
    const char *name = annex_name(annex, JOURNAL_SUFFIX, &self->journal_name);
    if (fstatat(annex->folder, name, &named, AT_SYMLINK_NOFOLLOW) != 0) {
        if (errno == ENOENT)
            return true;
        return fail_system(medium->error, "cannot read its journal, %s", name);
    }

    /* A running writer's journal holds nothing that is not in the image already. */
    if (medium->lock == UNLOCKED && lock_has_writer(self->files[IMAGE_FILE]))
        return true;

    if (!open_journal(self, annex->folder, &named))
        return false;
    if (self->files[JOURNAL_FILE] >= 0 || medium->distrust)
        *found = annex;
    return true;
}

static bool find_journal(struct file_medium *self)
{
    struct medium *medium = &self->medium;
    struct annex *found = NULL;
    medium->distrust = NULL;
    for (size_t i = 0; i < ANNEXES && !found; i++)
        if (!look_for_journal(self, &self->annexes[i], &found))
            return false;

    bool can_write_beside = annex_is_writable(&self->annexes[BESIDE_IMAGE]);
    struct annex *usual = &self->annexes[can_write_beside ? BESIDE_IMAGE : IN_STATE_FOLDER];
    self->journal_annex = found ? found : usual;
    annex_name(self->journal_annex, JOURNAL_SUFFIX, &self->journal_name);

    if (!medium->read_only && self->journal_annex->folder < 0)
        medium->read_only = "there is no folder to keep a journal in; set XDG_STATE_HOME to one";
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
        self->folder = open_at(AT_FDCWD, buffer_text(&folder), O_PATH | O_DIRECTORY, 0);
    }
    return self->folder;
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
    open_annexes(self);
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
    return find_journal(self);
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
    open_annexes(self);
    return find_journal(self);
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
                                          .reopen = file_reopen};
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
