/* Where an image file's journal is, or is to go, and whether one that is found may be used. */
#include "block/store/file_medium.h"

#include "block/store/permission.h"
#include "os/dialect.h"

#include <time.h>
#include <unistd.h>

void file_medium_open_annexes(struct file_medium *self)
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

bool file_medium_find_journal(struct file_medium *self)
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
