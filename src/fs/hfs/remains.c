/* From leftover records to deleted and lost files: their folders, and whether their units are
 * still their own. */
#include "volume/remains.h"

#include "base/bits.h"
#include "fs/hfs/leftovers.h"

struct finder {
    struct volume *volume;
    struct remains *remains;
    struct buffer index, leftovers;
    uint8_t owned[BITMAP_SIZE]; /* the units of live files, of lost ones, and of the trees */
};

static size_t leftover_count(const struct finder *self)
{
    return BUFFER_COUNT(&self->leftovers, struct leftover);
}

static struct leftover *leftover_at(const struct finder *self, size_t index)
{
    return &BUFFER_ITEMS(&self->leftovers, struct leftover)[index];
}

/* ---- Whose the units are ---- */

static void own(struct finder *self, struct extent extent)
{
    uint32_t end = MIN(extent.start + extent.count, hfs_of(self->volume)->units);
    if (extent.start < end)
        bits_fill(SPAN(self->owned), extent.start, end, true);
}

static void own_three(struct finder *self, struct span extents)
{
    for (size_t i = 0; i < EXTENTS_IN_RECORD; i++)
        own(self, extent_at(extents, i));
}

static bool own_first_extents(void *context, const struct btree_cursor *record)
{
    struct finder *self = context;

    if (get_u8(record->data, 0) == FILE_RECORD)
        for (enum fork which = DATA_FORK; which < FORKS; which++)
            own_three(self, hfs_fork_of_file(self->volume, record->data, which).first);
    return true;
}

static bool own_further_extents(void *context, const struct btree_cursor *record)
{
    struct finder *self = context;
    const struct leftover *leftover =
        hfs_leftover_of(&self->leftovers, get_be32(record->key, KEY_ID));

    if (!leftover)
        own_three(self, record->data);
    return true;
}

static bool has_lost_leftovers(const struct finder *self)
{
    for (size_t i = 0; i < leftover_count(self); i++)
        if (leftover_at(self, i)->is_lost)
            return true;
    return false;
}

/* The bitmap answers for the extents file, except to a lost file, whose own units it marks too. */
static bool find_owners(struct finder *self, const struct btree_survey *catalog)
{
    LOCAL_SURVEY(survey);
    struct hfs *hfs = hfs_of(self->volume);
    struct btree *extents = &hfs->trees[EXTENTS_TREE];

    for (enum tree_number tree = 0; tree < TREES; tree++)
        own_three(self, hfs_fork_of_tree(self->volume, tree).first);
    if (!btree_each(hfs_catalog(self->volume), catalog, own_first_extents, self))
        return false;

    if (!hfs->lacks_bitmap && !has_lost_leftovers(self))
        return true;
    if (!btree_survey(extents, &survey))
        return false;
    return btree_each(extents, &survey, own_further_extents, self);
}

static bool has_any(struct span bits, struct extent extent)
{
    size_t end = extent.start + extent.count;
    return bits_find(bits, extent.start, end, true) < end;
}

static bool is_intact(const struct finder *self, struct extent extent, bool is_lost)
{
    const struct hfs *hfs = hfs_of(self->volume);

    if (!extent.count || extent.start + extent.count > hfs->units)
        return false;
    if (has_any(SPAN(self->owned), extent))
        return false;
    return is_lost || hfs->lacks_bitmap || !has_any(SPAN(hfs->bitmap), extent);
}

/* ---- Forks ---- */

static bool find_more_extents(const struct hfs_fork *fork, uint32_t position,
                              struct btree_cursor *record)
{
    uint8_t room[EXTENTS_KEY_SIZE];
    struct span key = hfs_extents_key(fork->id, fork->which, position, room);
    return btree_find(&hfs_of(fork->volume)->trees[EXTENTS_TREE], key, record);
}

/* Adds the runs of a fork up to the first that is gone, which leaves them fewer than its size. */
static void trace_fork(struct finder *self, struct leftover *file, enum fork which,
                       struct buffer *runs)
{
    const struct hfs *hfs = hfs_of(self->volume);
    struct hfs_fork fork = hfs_fork_of_file(self->volume, SPAN(file->data), which);
    uint32_t left = get_be32(SPAN(file->data), size_field(which));
    struct span extents = fork.first;
    struct btree_cursor more;

    for (uint32_t i = 0, position = 0; left; i++) {
        if (i && i % EXTENTS_IN_RECORD == 0) {
            if (!find_more_extents(&fork, position, &more))
                return;
            extents = more.data;
        }

        /* Room that was allocated ahead of need may be another file's by now. */
        struct extent extent = extent_at(extents, i % EXTENTS_IN_RECORD);
        uint32_t size = (uint32_t)MIN((uint64_t)extent.count * hfs->unit_size, left);
        extent.count = (uint32_t)DIVIDE_UP((uint64_t)size, hfs->unit_size);
        if (!is_intact(self, extent, file->is_lost))
            return;

        if (file->is_lost)
            own(self, extent);
        runs_add(runs, hfs_unit_offset(hfs, extent.start), size);
        position += extent.count;
        left -= size;
    }
}

/* ---- Folders ---- */

static struct whereabouts folder_of(struct finder *self, const struct leftover *item,
                                    unsigned height);

/* Adds it, and those above it, unless that was done. Returns 0 for one that is inside itself. */
static size_t add_folder(struct finder *self, struct leftover *folder, unsigned height)
{
    if (folder->is_visited)
        return folder->remnant;
    folder->is_visited = true;

    struct remnant remnant = {
        .folder = folder_of(self, folder, height + 1),
        .name = folder->name,
        .metadata = {.created = NO_DATE, .modified = NO_DATE},
        .is_folder = true,
    };
    if (leftover_type(folder) == FOLDER_RECORD)
        remnant.metadata = hfs_metadata_of(SPAN(folder->data));

    folder->remnant = remains_add(self->remains, &remnant, NULL);
    return folder->remnant;
}

static struct whereabouts folder_of(struct finder *self, const struct leftover *item,
                                    unsigned height)
{
    struct leftover *parent = hfs_leftover_of(&self->leftovers, item->parent);
    bool is_left = parent && leftover_type(parent) != FILE_RECORD && height < DEEPEST_FOLDER;

    if (is_left && (parent->is_lost || !item->is_lost))
        return (struct whereabouts){.remnant = add_folder(self, parent, height)};
    if (item->is_lost)
        return (struct whereabouts){0};

    struct node *live = hfs_node_of(&self->index, item->parent);
    return (struct whereabouts){.live = live && live->is_folder ? live : self->volume->root};
}

/* ---- All of them ---- */

static bool add_file(struct finder *self, struct leftover *file)
{
    struct buffer runs[FORKS] = {0};
    struct remnant remnant = {
        .folder = folder_of(self, file, 0),
        .name = file->name,
        .metadata = hfs_metadata_of(SPAN(file->data)),
    };

    for (enum fork which = DATA_FORK; which < FORKS; which++) {
        remnant.size[which] = get_be32(SPAN(file->data), size_field(which));
        trace_fork(self, file, which, &runs[which]);
    }

    struct error *error = self->volume->error;
    bool ok = buffer_check(&runs[DATA_FORK], error) && buffer_check(&runs[RESOURCE_FORK], error);
    if (ok)
        remains_add(self->remains, &remnant, runs);

    buffer_free(&runs[DATA_FORK]);
    buffer_free(&runs[RESOURCE_FORK]);
    return ok;
}

/* The highest ID, which is the newest, comes first. A thread shows only if something is in it. */
static bool add_all(struct finder *self, bool are_lost)
{
    for (size_t i = 0; i < leftover_count(self); i++) {
        struct leftover *leftover = leftover_at(self, i);
        if (leftover->is_lost != are_lost)
            continue;

        if (leftover_type(leftover) == FOLDER_RECORD)
            add_folder(self, leftover, 0);
        if (leftover_type(leftover) == FILE_RECORD && !add_file(self, leftover))
            return false;
    }
    return true;
}

static bool find(struct finder *self)
{
    LOCAL_SURVEY(survey);

    if (!btree_survey(hfs_catalog(self->volume), &survey))
        return false;
    if (!hfs_index_nodes(self->volume, &self->index))
        return false;
    if (!hfs_find_leftovers(self->volume, &survey, &self->index, &self->leftovers))
        return false;
    if (!leftover_count(self))
        return true;

    if (!find_owners(self, &survey))
        return false;

    /* Lost files go first, since they still own their units. */
    return add_all(self, true) && add_all(self, false);
}

bool hfs_find_remains(struct volume *volume, struct remains *remains)
{
    struct finder finder = {.volume = volume, .remains = remains};
    bool ok = find(&finder);

    buffer_free(&finder.index);
    buffer_free(&finder.leftovers);
    return ok;
}
