/* Making the files and folders of an import, or finding those that they replace. */
#include "transfer/desktop.h"
#include "transfer/importer.h"
#include "volume/change.h"
#include "volume/drive.h"
#include "volume/naming.h"
#include "volume/script.h"

static void note_free_units(struct importer *self)
{
    struct space space = self->volume->filesystem->space(self->volume);
    self->units_free = space.free - space.reserved;
}

static bool is_new(const struct importer *self, const struct node *node)
{
    return node->id > self->last_old_id;
}

static struct node *create(struct importer *self, struct node *folder, const char *name,
                           bool is_folder)
{
    if (!self->options->fit_names && !naming_is_legal(folder, name)) {
        error_advise(self->error, "--fit-names stores the closest legal one");
        return NULL;
    }
    return naming_create(folder, name, is_folder, self->options->fit_names);
}

/* Finds the node that had `name` before this import, or NULL. One that has it only by being fitted
 * is given another. Fails if two sources have names that the disk cannot tell apart. */
static bool find_holder(struct importer *self, struct node *folder, const char *name,
                        bool is_folder, struct node **holder)
{
    struct node *node = tree_find(folder->volume->tree, folder, name);
    if (!node)
        node = script_find_same(folder, name);
    if (!node)
        return import_find_fitted(self, folder, name, is_folder, holder);

    *holder = NULL;
    bool is_fitted_now = node->alias && import_is_claimed(self, node);
    if (is_fitted_now && !tree_names_match(folder, name, node->alias->text))
        return naming_step_aside(node);

    bool is_another_sources = is_new(self, node) || (is_fitted_now && !node->is_folder);
    if (!is_another_sources) {
        *holder = node;
        return true;
    }
    return fail(self->error, EEXIST, "on the disk this name is the same as %s; rename one of them",
                node_name(node));
}

static void settle_dates(const struct volume *volume, struct metadata *metadata)
{
    if (!(metadata->known & KNOWN_MODIFIED))
        metadata->modified = volume_now(volume);
    if (!(metadata->known & KNOWN_CREATED))
        metadata->created = metadata->modified;
    metadata->known |= KNOWN_CREATED | KNOWN_MODIFIED;

    wall_time latest = volume->set->fixed_time;
    if (latest != NO_DATE) {
        metadata->created = MIN(metadata->created, latest);
        metadata->modified = MIN(metadata->modified, latest);
    }
}

/* ---- Files ---- */

static bool may_replace(const struct importer *self, const struct node *node)
{
    if (node->is_folder)
        return fail(self->error, EISDIR, "the disk has a folder named %s", node_name(node));
    if (!self->options->force)
        return fail(self->error, EEXIST, "the disk has a file named %s; --force replaces it",
                    node_name(node));
    return true;
}

/* Makes a file as good as new, but for its place in the directory, which decides what boots. */
static bool renew(struct node *node, const char *name)
{
    struct metadata blank = {.known = KNOWN_FINDER_INFO | KNOWN_ACCESS | KNOWN_LOCK,
                             .access = ACCESS_DEFAULT};
    node->volume->filesystem->default_type(name, &blank);

    if (!node_resize(node, DATA_FORK, 0) || !node_resize(node, RESOURCE_FORK, 0))
        return false;
    if (!node_update(node, &blank))
        return false;

    bool keeps_name = strcmp(name, node_name(node)) == 0 || !naming_is_legal(node->parent, name);
    return keeps_name ? true : node_move(node, node->parent, name);
}

/* Deals with what a file from another disk has, and this one has no place for. */
static bool fit_to_disk(struct importer *self, struct incoming *incoming)
{
    const struct filesystem *filesystem = self->volume->filesystem;
    if (incoming->file.forks[RESOURCE_FORK].size && !filesystem->has_forks)
        return fail(self->error, ENOTSUP,
                    "a %s disk has no resource forks; --raw copies the data alone",
                    filesystem->title);

    if (!self->keeps_finder_folders)
        desktop_leave_folder(filesystem, &incoming->file.metadata);

    unsigned surplus = incoming->native->entry.surplus;
    if (surplus)
        import_remark(self,
                      "it has %u more sector%s past its length, left behind; --sectors copies all",
                      surplus, surplus == 1 ? "" : "s");
    return true;
}

bool import_store_file(struct importer *self, struct incoming *incoming, struct node *folder,
                       const char *name)
{
    struct node *node;
    if (!find_holder(self, folder, name, false, &node))
        return false;
    if (node && !may_replace(self, node))
        return false;
    if (!folder_takes_files(folder))
        return false;

    if (!import_prepare(self, incoming, name, node))
        return false;
    if (incoming->native && !fit_to_disk(self, incoming))
        return false;
    settle_dates(folder->volume, &incoming->file.metadata);

    if (node && !renew(node, name))
        return false;
    note_free_units(self);
    if (!node)
        node = create(self, folder, name, false);
    if (!node || !whole_file_apply(&incoming->file, node))
        return false;
    import_claim(self, node);

    if (self->options->unmet)
        type_request_compare(&self->options->types, node, self->options->unmet);
    return true;
}

/* ---- Folders ---- */

struct node *import_enter_folder(struct importer *self, struct node *parent, const char *name)
{
    struct node *node;
    note_free_units(self);
    if (!find_holder(self, parent, name, true, &node))
        return NULL;

    if (node && !node->is_folder) {
        error_set(self->error, ENOTDIR, "the disk has a file named %s", node_name(node));
        return NULL;
    }
    if (node)
        return node;
    if (!folder_takes_files(parent))
        return NULL;

    node = create(self, parent, name, true);
    bool disk_is_flat = !node && self->error->code == EPERM;
    if (disk_is_flat && self->depth == 0)
        error_advise(self->error, "end the source in /. to copy what it holds");
    return node;
}

bool import_finish_folder(struct importer *self, struct node *folder, struct metadata *metadata)
{
    if (!is_new(self, folder))
        return true;

    settle_dates(folder->volume, metadata);
    return node_update(folder, metadata);
}
