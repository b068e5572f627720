#include "vfs/shelf/shelf.h"

#include "base/io.h"
#include "os/system.h"
#include "vfs/shelf/files.h"

#include <dirent.h>
#include <unistd.h>

/* How long the host's word on a file is trusted, and how long a file that has just been written is
 * given to be finished. */
#define TRUSTED (100 * MILLISECOND)
#define SETTLING (40 * MILLISECOND)

enum { MOST_TRIES = 20 };

/* ---- Following the host ---- */

static enum item_kind kind_of(mode_t mode, bool is_ours)
{
    if (S_ISDIR(mode))
        return is_ours ? ITEM_OUR_MOUNT : ITEM_FOLDER;
    return S_ISREG(mode) ? ITEM_UNREAD : ITEM_SPECIAL;
}

static bool is_unchanged(const struct item *item, struct facts facts, enum item_kind kind)
{
    if (kind == ITEM_FOLDER && item->kind == ITEM_FOLDER)
        return facts.inode == item->facts.inode && facts.device == item->facts.device;
    if (item->kind == ITEM_UNSEEN || !facts_equal(facts, item->facts))
        return false;
    return !shelf_file_has_drifted(item);
}

static void take_status(struct vfs *vfs, struct item *item, const struct stat *status, bool is_ours)
{
    struct facts facts = facts_of(status);
    enum item_kind kind = kind_of(status->st_mode, is_ours);

    if (!is_unchanged(item, facts, kind)) {
        item_remove_children(vfs, item);
        item_renew(vfs, item, facts, kind);
    } else if (item->is_in_flux) {
        item->generation++;
    }

    item->facts = facts;
    item->is_in_flux = false;
    item->checked_at = system_nanoseconds();
}

static bool look_at(struct vfs *vfs, struct item *folder, const char *name, struct stat *status,
                    bool *is_ours)
{
    int descriptor = shelf_descriptor(vfs, folder);
    if (descriptor < 0)
        return false;

    if (!system_look_at(descriptor, folder->facts.device, name, status, is_ours))
        return fail(vfs->error, errno, "%s", strerror(errno));
    return true;
}

static bool look_at_top(struct vfs *vfs, struct stat *status)
{
    int descriptor = shelf_descriptor(vfs, vfs->top);
    if (descriptor < 0)
        return false;

    if (fstat(descriptor, status) != 0)
        return fail(vfs->error, errno, "%s", strerror(errno));
    return true;
}

/* Removes the item if it has gone. */
static bool ask_host(struct vfs *vfs, struct item *item)
{
    struct stat status;
    bool is_ours = false;

    bool is_there = item->parent ? look_at(vfs, item->parent, item->name, &status, &is_ours)
                                 : look_at_top(vfs, &status);
    if (is_there)
        take_status(vfs, item, &status, is_ours);
    else if (item->parent && vfs->error->code == ENOENT)
        item_remove(vfs, item);
    return is_there;
}

/* Returns whether it had to wait. A file that is met for the first time is taken as it is. */
static bool wait_to_settle(const struct item *item)
{
    int64_t age = facts_age(&item->facts);
    if (!item->generation || age < 0 || age >= SETTLING)
        return false;

    system_sleep(SETTLING - age);
    return true;
}

bool shelf_bring_up_to_date(struct vfs *vfs, struct item *item)
{
    bool is_trusted = item->checked_at && system_nanoseconds() - item->checked_at < TRUSTED;

    for (unsigned tries = 0; tries < MOST_TRIES; tries++) {
        if ((tries > 0 || !is_trusted) && !ask_host(vfs, item))
            return false;
        if (item->kind != ITEM_UNREAD)
            return true;
        if (tries < MOST_TRIES / 2 && wait_to_settle(item))
            continue;

        item_classify(vfs, item);
        if (item->kind == ITEM_FILE || !shelf_file_was_overtaken(item))
            return true;
    }
    return fail(vfs->error, EIO, "another program keeps changing it");
}

bool shelf_start(struct vfs *vfs, const char *path)
{
    struct stat status;

    vfs->top = item_add(vfs, NULL, path, ITEM_FOLDER);
    if (!vfs->top)
        return false;

    vfs->top->facts.mode = S_IFDIR;
    if (!look_at_top(vfs, &status))
        return false;
    vfs->top->facts = facts_of(&status);
    return true;
}

/* ---- Names ---- */

static bool is_dots(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
}

static struct item *add_if_there(struct vfs *vfs, struct item *folder, const char *name)
{
    struct stat status;
    bool is_ours;

    bool leads_down = name[0] && !strchr(name, '/') && !is_dots(name);
    if (folder->kind != ITEM_FOLDER || !leads_down) {
        error_set(vfs->error, ENOENT, "%s", strerror(ENOENT));
        return NULL;
    }

    if (!look_at(vfs, folder, name, &status, &is_ours))
        return NULL;
    return item_add(vfs, folder, name, ITEM_UNSEEN);
}

struct item *shelf_lookup(struct vfs *vfs, struct item *folder, const char *name)
{
    struct item *item = item_named(vfs, folder, name);
    if (!item)
        item = add_if_there(vfs, folder, name);

    if (!item || !shelf_bring_up_to_date(vfs, item))
        return NULL;
    return item;
}

void shelf_look_ahead(struct vfs *vfs, const struct item *item)
{
    size_t index = item_child_from(item->parent, item->number) + 1;
    if (index >= item_child_count(item->parent))
        return;

    struct item *next = item_child(item->parent, index);
    if (next->kind != ITEM_UNSEEN || !ask_host(vfs, next))
        return;
    if (is_size_of_floppy(next->facts.size))
        shelf_bring_up_to_date(vfs, next);
}

/* ---- Listings ---- */

static bool mark_entries(struct vfs *vfs, struct item *folder, DIR *entries)
{
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(entries);
        if (!entry)
            break;
        if (is_dots(entry->d_name))
            continue;

        struct item *item = item_named(vfs, folder, entry->d_name);
        if (!item)
            item = item_add(vfs, folder, entry->d_name, ITEM_UNSEEN);
        if (!item)
            return false;
        item->is_listed = true;
    }
    return errno ? fail_system(vfs->error, "cannot list it") : true;
}

static bool mark_children(struct vfs *vfs, struct item *folder)
{
    int descriptor = shelf_descriptor(vfs, folder);
    if (descriptor < 0)
        return false;

    int readable = open_at(descriptor, ".", O_RDONLY | O_DIRECTORY, 0);
    if (readable < 0)
        return fail_system(vfs->error, "cannot list it");

    DIR *entries = fdopendir(readable);
    if (!entries) {
        error_set_system(vfs->error, "cannot list it");
        close(readable);
        return false;
    }

    bool ok = mark_entries(vfs, folder, entries);
    closedir(entries);
    return ok;
}

/* Whether a change that came now could leave the folder's time as it is. */
static bool is_in_flux(const struct facts *facts)
{
    enum { FINEST_COARSE_STEP = 10 * MILLISECOND };
    bool is_coarse = facts->modified % FINEST_COARSE_STEP == 0;
    int64_t step = is_coarse ? 2 * SECOND : FINEST_COARSE_STEP;

    int64_t age = facts_age(facts);
    return age >= 0 && age < step;
}

bool shelf_list(struct vfs *vfs, struct item *folder)
{
    if (folder->kind != ITEM_FOLDER)
        return true;

    bool ok = mark_children(vfs, folder);
    for (size_t i = item_child_count(folder); i-- > 0;) {
        struct item *item = item_child(folder, i);
        if (ok && !item->is_listed)
            item_remove(vfs, item);
        else
            item->is_listed = false;
    }

    folder->is_in_flux = is_in_flux(&folder->facts);
    return ok;
}
