/* Keeping the items true to the host. */
#include "base/charset.h"
#include "base/io.h"
#include "vfs/shelf/item.h"
#include "vfs/shelf/walk.h"

#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

/* How long the host's word on a file is trusted, and how long a file that has just been written is
 * given to be finished. */
#define TRUSTED (100 * MILLISECOND)
#define SETTLING (40 * MILLISECOND)

/* ---- Following the host ---- */

static enum item_kind kind_of(mode_t mode, bool is_ours)
{
    if (S_ISDIR(mode))
        return is_ours ? ITEM_OUR_MOUNT : ITEM_FOLDER;
    return S_ISREG(mode) ? ITEM_UNREAD : ITEM_SPECIAL;
}

/* Drops what was known of an item's content, if that may be different now. */
static void take_facts(struct shelf *shelf, struct item *item, struct facts facts,
                       enum item_kind kind)
{
    bool is_same_folder = kind == ITEM_FOLDER && item->kind == ITEM_FOLDER &&
                          facts.inode == item->facts.inode && facts.device == item->facts.device;
    bool is_same =
        item->kind != ITEM_UNSEEN && facts_equal(facts, item->facts) && !item_has_drifted(item);
    item->generation +=
        item->is_in_flux || (item->kind != ITEM_UNSEEN && !is_same && !is_same_folder);
    item->is_in_flux = false;
    item->facts = facts;
    if (is_same || is_same_folder)
        return;
    item_remove_children(shelf, item);
    item_close(shelf, item);
    free(item->flaw);
    item->flaw = NULL;
    item->is_refused = item->is_unchosen = item->is_held = false;
    item->kind = (uint8_t)kind;
}

static bool ask_host(struct shelf *shelf, struct item *item)
{
    struct stat status;
    bool is_ours = false;
    int folder = item_descriptor(shelf, item->parent ? item->parent : item);
    if (folder < 0)
        return false;
    if (item->parent
            ? !system_look_at(folder, item->parent->facts.device, item->name, &status, &is_ours)
            : fstat(folder, &status) != 0)
        return fail(shelf->error, errno, "%s", strerror(errno));
    take_facts(shelf, item, facts_of(&status), kind_of(status.st_mode, is_ours));
    item->checked_at = system_nanoseconds();
    return true;
}

/* Removes the item if it has gone. */
static bool bring_up_to_date(struct shelf *shelf, struct item *item)
{
    enum { MOST_TRIES = 20 };
    bool is_trusted =
        item->zip || (item->checked_at && system_nanoseconds() - item->checked_at < TRUSTED);
    for (unsigned tries = 0; tries < MOST_TRIES; tries++, is_trusted = false) {
        if (!is_trusted && !ask_host(shelf, item)) {
            if (item->parent && shelf->error->code == ENOENT)
                item_remove(shelf, item);
            return false;
        }
        if (item->kind != ITEM_UNREAD)
            return true;
        int64_t age = item->zip || !item->generation ? SETTLING : facts_age(&item->facts);
        if (age >= 0 && age < SETTLING && tries < MOST_TRIES / 2) {
            system_sleep(SETTLING - age);
            continue;
        }
        item_classify(shelf, item);
        if (item->kind == ITEM_FILE || !item_was_overtaken(item))
            return true;
    }
    return fail(shelf->error, EIO, "another program keeps changing it");
}

struct item *shelf_item(struct shelf *shelf, uint32_t number)
{
    struct item *item = item_numbered(shelf, number);
    bool ok = item && (!item->parent || shelf_item(shelf, item->parent->number));
    ok = ok && (item = item_numbered(shelf, number)) && bring_up_to_date(shelf, item);
    if (!item_numbered(shelf, number))
        error_set(shelf->error, ESTALE, "it is no longer there");
    return ok ? item : NULL;
}

struct item *shelf_lookup(struct shelf *shelf, struct item *folder, const char *name)
{
    LOCAL_BUFFER(composed);
    struct item *item = item_named(shelf, folder, name);
    bool is_on_host = folder->kind == ITEM_FOLDER && !folder->zip;
    bool is_plain =
        name[0] && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
    if (!item && !is_on_host)
        item = item_named(shelf, folder, name_compose(name, &composed));
    if (!item && is_on_host && is_plain && item_descriptor(shelf, folder) >= 0) {
        struct stat status;
        bool is_ours;
        if (!system_look_at(item_descriptor(shelf, folder), folder->facts.device, name, &status,
                            &is_ours)) {
            error_set(shelf->error, errno, "%s", strerror(errno));
            return NULL;
        }
        if (!(item = item_add(shelf, folder, name, ITEM_UNSEEN)))
            return NULL;
    }
    if (!item)
        error_set(shelf->error, ENOENT, "%s", strerror(ENOENT));
    return item && bring_up_to_date(shelf, item) ? item : NULL;
}

void shelf_look_ahead(struct shelf *shelf, const struct item *item)
{
    size_t index = item_child_from(item->parent, item->number) + 1;
    struct item *next =
        index < item_child_count(item->parent) ? item_child(item->parent, index) : NULL;
    if (next && next->kind == ITEM_UNSEEN && ask_host(shelf, next) &&
        is_size_of_floppy(next->facts.size))
        bring_up_to_date(shelf, next);
}

struct item *shelf_root(struct shelf *shelf)
{
    struct item *top = shelf_item(shelf, shelf->top->number);
    return top && shelf->root_name.size ? shelf_lookup(shelf, top, buffer_text(&shelf->root_name))
                                        : top;
}

static bool mark_entries(struct shelf *shelf, struct item *folder, DIR *entries)
{
    errno = 0;
    for (const struct dirent *entry; (entry = readdir(entries)); errno = 0) {
        const char *name = entry->d_name;
        if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
            continue;
        struct item *item = item_named(shelf, folder, name);
        if (!item && !(item = item_add(shelf, folder, name, ITEM_UNSEEN)))
            return false;
        item->is_listed = true;
    }
    return !errno || fail_system(shelf->error, "cannot list it");
}

bool shelf_list(struct shelf *shelf, struct item *folder)
{
    enum { FINEST_COARSE_STEP = 10 * MILLISECOND };
    if (folder->kind != ITEM_FOLDER || folder->zip)
        return true;
    if (item_descriptor(shelf, folder) < 0)
        return false;
    int file = open_at(item_descriptor(shelf, folder), ".", O_RDONLY | O_DIRECTORY, 0);
    DIR *entries = file < 0 ? NULL : fdopendir(file);
    bool ok = entries ? mark_entries(shelf, folder, entries)
                      : fail_system(shelf->error, "cannot list it");
    if (entries)
        closedir(entries);
    else if (file >= 0)
        close(file);
    for (size_t i = item_child_count(folder); i-- > 0;) {
        struct item *item = item_child(folder, i);
        if (ok && !item->is_listed)
            item_remove(shelf, item);
        else
            item->is_listed = false;
    }
    int64_t age = facts_age(&folder->facts);
    bool is_coarse = folder->facts.modified % FINEST_COARSE_STEP == 0;
    folder->is_in_flux = age >= 0 && age < (is_coarse ? 2 * SECOND : FINEST_COARSE_STEP);
    return ok;
}

/* ---- The whole ---- */

void shelf_path(const struct shelf *shelf, const struct item *item, struct buffer *path)
{
    size_t start = path->size;
    if (!item->parent || (shelf->root_name.size && item->parent == shelf->top))
        return;
    shelf_path(shelf, item->parent, path);
    buffer_print(path, "%s%s", path->size > start ? "/" : "", item->name);
}

bool shelf_might_be(const char *path)
{
    uint8_t head[4];
    struct stat status;
    if (stat(path, &status) != 0)
        return false;
    int file = S_ISREG(status.st_mode) ? open_at(AT_FDCWD, path, O_RDONLY, 0) : -1;
    bool is_zip = file >= 0 && read_at(file, 0, SPAN(head)) && zip_recognise(SPAN(head));
    if (file >= 0)
        close(file);
    return is_zip || S_ISDIR(status.st_mode);
}

static bool start(struct shelf *shelf, const char *path)
{
    char real[PATH_MAX];
    struct stat status;
    if (!realpath(path, real) || stat(real, &status) != 0)
        return fail(shelf->error, errno, "%s", strerror(errno));
    if (!S_ISDIR(status.st_mode)) {
        buffer_print(&shelf->root_name, "%s", path_leaf(real));
        real[path_leaf(real) - real] = '\0';
    }
    if (!(shelf->top = item_add(shelf, NULL, real, ITEM_FOLDER)))
        return false;
    shelf->top->facts.mode = S_IFDIR;
    int folder = item_descriptor(shelf, shelf->top);
    if (folder < 0 || fstat(folder, &status) != 0)
        return false;
    shelf->top->facts = facts_of(&status);
    return true;
}

struct shelf *shelf_new(const char *path, const struct image_options *options, struct error *error)
{
    struct shelf *shelf = malloc(sizeof *shelf);
    if (!shelf) {
        (void)fail_memory(error);
        return NULL;
    }
    *shelf = (struct shelf){.error = error, .options = *options};
    TAILQ_INIT(&shelf->opened);
    if (start(shelf, path))
        return shelf;
    shelf_close(shelf);
    return NULL;
}

struct shelf *shelf_open(const char *path, const struct image_options *options, struct error *error)
{
    if (image_options_choose(options)) {
        /* A shelf of its own, so that the real one still tells of each flaw when it meets it. */
        struct shelf *trial = shelf_new(path, options, error);
        struct item *root = trial ? shelf_root(trial) : NULL;
        bool is_honoured = root && shelf_chosen(trial, root);
        shelf_close(trial);
        if (!is_honoured)
            return NULL;
    }
    return shelf_new(path, options, error);
}

void shelf_close(struct shelf *shelf)
{
    if (!shelf)
        return;
    if (shelf->top)
        item_remove(shelf, shelf->top);
    buffer_free(&shelf->root_name);
    buffer_free(&shelf->items);
    buffer_free(&shelf->buckets);
    free(shelf);
}
