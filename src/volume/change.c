#include "volume/change.h"

#include "block/store/store.h"
#include "volume/drive.h"
#include "volume/script.h"

#include <assert.h>

/* ---- Changing one node ---- */

bool node_is_writable(const struct node *node)
{
    const struct volume *volume = node->volume;
    const char *reason = volume->read_only ? volume->read_only : volume->set->store->halted;
    if (reason)
        return fail(volume->error, EROFS, "%s", reason);
    return true;
}

/* Brings a node and its volume into the transaction. */
static bool begin(struct node *node)
{
    struct volume *volume = node->volume;
    if (node_is_removed(node))
        return fail(volume->error, ENOENT, "it has been removed");

    if (!volume_begin_change(volume))
        return false;
    return tree_save(volume->tree, node);
}

static bool describe(struct node *node, struct disk_name *name)
{
    bool ok = node->volume->filesystem->describe(node, name);
    node->entry.metadata.encoding = (uint8_t)node->volume->options->encoding;
    return ok;
}

bool node_refresh(struct node *node)
{
    if (!tree_save(node->volume->tree, node))
        return false;

    struct disk_name name;
    return describe(node, &name);
}

/* Describes a node again, and shows it in `folder` by the name that the disk now has. */
static bool refresh_in(struct node *node, struct node *folder, enum encoding encoding)
{
    struct disk_name name;
    if (!describe(node, &name))
        return false;
    return script_attach(node, folder, name_span(&name), encoding);
}

/* Fails, with the reason, unless a fork of this file could have that range. */
static bool fork_can_hold(struct node *node, enum fork fork, uint64_t offset, uint64_t size)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    struct error *error = node->volume->error;
    if (!node_is_readable(node))
        return false;
    if (fork == RESOURCE_FORK && !filesystem->has_forks)
        return fail(error, ENOTSUP, "a %s disk has no resource forks", filesystem->title);
    if (!span_holds(span_of(NULL, filesystem->largest_fork), offset, size))
        return fail(error, EFBIG, "a %s file holds at most %u bytes", filesystem->title,
                    filesystem->largest_fork);
    return true;
}

void node_announce_loss(struct node *node, enum fork fork, uint64_t offset)
{
    const struct tree *tree = node->volume->tree;
    bool loses_bytes = fork == RESOURCE_FORK && offset < node->entry.size[fork];

    if (loses_bytes && tree->keeper_ops)
        tree->keeper_ops->fork_is_going(tree->keeper, node);
}

bool node_write(struct node *node, enum fork fork, uint64_t offset, struct span bytes)
{
    if (!bytes.size)
        return true;
    if (!fork_can_hold(node, fork, offset, bytes.size) || !begin(node))
        return false;

    node_announce_loss(node, fork, offset);
    if (!node->volume->filesystem->write(node, fork, (uint32_t)offset, bytes))
        return false;
    return node_refresh(node);
}

bool node_resize(struct node *node, enum fork fork, uint64_t size)
{
    if (size == node->entry.size[fork])
        return true;
    if (!fork_can_hold(node, fork, size, 0) || !begin(node))
        return false;

    node_announce_loss(node, fork, size);
    if (!node->volume->filesystem->resize(node, fork, (uint32_t)size))
        return false;
    return node_refresh(node);
}

struct open_fork {
    struct node *node;
    enum fork fork;
};

static bool write_piece(void *context, uint64_t offset, struct span piece)
{
    const struct open_fork *to = context;
    return node_write(to->node, to->fork, offset, piece);
}

/* Saves writing much of a large file only to take it back. Where files have holes, there is no
 * telling beforehand. */
static bool cannot_fit(const struct node *node, enum fork fork, uint64_t size)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    if (filesystem->seek || size <= node->entry.size[fork])
        return false;

    struct space space = filesystem->space(node->volume);
    return size > space.free * space.unit + block_offset(node->entry.blocks);
}

bool node_fill(struct node *node, enum fork fork, struct reader content)
{
    if (content.size && !fork_can_hold(node, fork, 0, content.size))
        return false;
    if (cannot_fit(node, fork, content.size))
        return fail(node->volume->error, ENOSPC, "the disk is full");

    if (!node_resize(node, fork, MIN(content.size, node->entry.size[fork])))
        return false;

    struct open_fork to = {node, fork};
    return reader_each(content, write_piece, &to);
}

bool node_set_fork(struct node *node, enum fork fork, struct span content)
{
    return node_fill(node, fork, reader_of_span(content, node->volume->error));
}

static bool fill_holes(struct node *node, enum fork fork, uint64_t offset, uint64_t end)
{
    static const uint8_t zeros[BLOCK_SIZE / 2]; /* no hole is smaller */

    while (offset < end) {
        if (!node_seek(node, fork, true, &offset))
            return false;
        if (offset >= end)
            break;

        size_t size = sizeof zeros - offset % sizeof zeros;
        if (!node_write(node, fork, offset, span_of(zeros, MIN(size, end - offset))))
            return false;
        offset += size;
    }
    return true;
}

bool node_reserve(struct node *node, enum fork fork, uint64_t offset, uint64_t size)
{
    if (!fork_can_hold(node, fork, offset, size))
        return false;
    if (!node_resize(node, fork, MAX(offset + size, node->entry.size[fork])))
        return false;

    /* For the moment, zeros must take blocks. */
    struct volume_options *options = &node->volume->set->options;
    bool no_sparse = options->no_sparse;
    options->no_sparse = true;
    bool ok = fill_holes(node, fork, offset, offset + size);
    options->no_sparse = no_sparse;
    return ok;
}

/* Whether `name` is the node's own, in another case. */
static bool is_respelling(const struct node *node, const struct disk_name *name)
{
    char spelling[SPELLING_SIZE];
    name_spell_in(node->entry.name_encoding, name_span(name), spelling);

    if (strcmp(spelling, node_name(node)) == 0)
        return false;
    return tree_names_match(node->parent, spelling, node_name(node));
}

/* Of the folders that have no entry, only a Mac's root can take anything: its Finder information.
 */
static bool update_fixed(struct node *folder, const struct metadata *change)
{
    const struct filesystem *filesystem = folder->volume->filesystem;
    bool is_mac_root = folder == folder->volume->root && filesystem->has_folders &&
                       (filesystem->types.stored & KNOWN_FINDER_INFO);
    bool has_record = is_mac_root && !folder->sealed && !folder->entry.place.is_lost;

    struct metadata info = {0};
    metadata_merge(&info, change, KNOWN_FINDER_INFO);
    bool is_same = span_equal(SPAN(info.finder_info), SPAN(folder->entry.metadata.finder_info));
    if (!has_record || !info.known || is_same)
        return node_is_writable(folder);

    if (!begin(folder) || !filesystem->update(folder, &info))
        return false;
    return node_refresh(folder);
}

static bool update_entry(struct node *node, const struct metadata *change)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    struct metadata wanted = node->entry.metadata;
    metadata_merge(&wanted, change, change->known);
    if (metadata_equal(&wanted, &node->entry.metadata))
        return node_is_writable(node);

    if (!begin(node) || !filesystem->update(node, change))
        return false;

    struct disk_name name;
    if (!describe(node, &name))
        return false;

    /* A type can change how a name is shown, as it does for AppleWorks. */
    if (!node->alias && is_respelling(node, &name))
        return refresh_in(node, node->parent, node->entry.name_encoding);
    return true;
}

/* A name that is read in some script would be garbled by Finder information that named another, or
 * none. Such a change leaves that one byte as it is. */
static void keep_script(const struct node *node, struct metadata *change)
{
    enum encoding encoding = node->entry.name_encoding;
    if (encoding_is_roman(encoding) || !(change->known & KNOWN_FINDER_INFO))
        return;

    uint8_t *script = &change->finder_info[FINDER_SCRIPT];
    if (*script != (SCRIPT_IS_NAMED | encoding_script(encoding)))
        *script = node->entry.metadata.finder_info[FINDER_SCRIPT];
}

bool node_update(struct node *node, const struct metadata *change)
{
    if (node->fixed)
        return update_fixed(node, change);

    struct metadata kept = *change;
    keep_script(node, &kept);
    return update_entry(node, &kept);
}

bool node_touch(struct node *node)
{
    struct metadata now = {.known = KNOWN_MODIFIED, .modified = volume_now(node->volume)};
    return node_update(node, &now);
}

/* ---- Changing folders ---- */

/* Checks that a folder may be given a name, converts that, and begins to change the folder. `moved`
 * and `replaced` are the nodes that are to take the name and to give it up. Either may be NULL. */
static bool takes_entry(struct node *folder, const char *spelling, const struct node *moved,
                        const struct node *replaced, struct stored_name *name)
{
    struct volume *volume = folder->volume;
    if (!folder->is_folder)
        return fail(volume->error, ENOTDIR, "%s is not a folder", node_name(folder));
    if (!node_is_writable(folder) || !folder_takes_files(folder))
        return false;

    const struct node *model = replaced ? replaced : moved;
    enum encoding own = model ? model->entry.name_encoding : ENCODING_DEFAULT;
    if (!script_store(volume, spelling, own, name))
        return false;

    const struct node *holder = script_find_holder(folder, name);
    if (holder && holder != moved && holder != replaced)
        return fail(volume->error, EEXIST,
                    "to %s this name is the same as %s, since it compares their bytes as Roman "
                    "letters of either case",
                    volume->filesystem->title, node_name(holder));
    return begin(folder);
}

/* Has a node's Finder information name the script of the name that it has just been given. */
static bool note_script(struct node *node, const struct stored_name *name)
{
    if (!volume_has_scripts(node->volume))
        return true;

    struct metadata named = node->entry.metadata;
    metadata_name_script(&named, name_span(&name->bytes), name->encoding);
    if (metadata_equal(&named, &node->entry.metadata))
        return true;

    named.known = KNOWN_FINDER_INFO;
    return update_entry(node, &named);
}

static bool fits_depth(const struct node *folder, struct node *newcomer)
{
    unsigned height = 0;
    FOR_EACH_NODE (each, newcomer)
        if (each->is_folder)
            height = MAX(height, node_depth(each) - node_depth(newcomer) + 1);

    unsigned depth = node_depth(folder) - node_depth(folder->volume->root);
    if (depth + height > DEEPEST_FOLDER)
        return fail(folder->volume->error, ENAMETOOLONG, "folders nest at most %d deep",
                    DEEPEST_FOLDER);
    return true;
}

static bool may_create(struct node *folder, const char *name, bool is_folder)
{
    const struct volume *volume = folder->volume;
    if (folder->is_folder && tree_find(volume->tree, folder, name))
        return fail(volume->error, EEXIST, "it exists already");

    /* A sealed folder and a disk that cannot be written each have a better reason to give. */
    if (!is_folder || volume->filesystem->has_folders || folder->sealed)
        return true;
    if (!node_is_writable(folder))
        return false;
    return fail(volume->error, EPERM, "%s disks have no folders", volume->filesystem->title);
}

static struct metadata first_metadata(const struct volume *volume, const char *name, bool is_folder)
{
    wall_time now = volume_now(volume);
    struct metadata metadata = {
        .known = KNOWN_CREATED | KNOWN_MODIFIED, .created = now, .modified = now};

    if (!is_folder)
        volume->filesystem->default_type(name, &metadata);
    return metadata;
}

struct node *node_create(struct node *folder, const char *name, bool is_folder)
{
    struct volume *volume = folder->volume;
    struct stored_name stored;
    if (!may_create(folder, name, is_folder) || !takes_entry(folder, name, NULL, NULL, &stored))
        return NULL;

    struct node *node = tree_new_node(volume->tree, volume);
    if (!node)
        return NULL;

    node->is_folder = is_folder;
    if (!fits_depth(folder, node))
        return NULL;

    struct metadata metadata = first_metadata(volume, name, is_folder);
    if (!volume->filesystem->create(node, folder, name_span(&stored.bytes)))
        return NULL;
    if (!refresh_in(node, folder, stored.encoding))
        return NULL;
    if (!node_update(node, &metadata) || !note_script(node, &stored))
        return NULL;
    return node_touch(folder) ? node : NULL;
}

/* Fails, with the reason, unless the node has an entry that may be moved or removed. */
static bool has_entry(const struct node *node)
{
    if (!node_is_writable(node))
        return false;
    if (node->fixed)
        return fail(node->volume->error, EPERM, "this folder is part of the disk's structure");
    return true;
}

bool node_remove(struct node *node)
{
    struct volume *volume = node->volume;
    struct node *folder = node->parent;
    if (!has_entry(node))
        return false;
    if (node_child_count(node))
        return fail(volume->error, ENOTEMPTY, "the folder is not empty");
    if (!begin(node) || !begin(folder))
        return false;

    node_announce_loss(node, RESOURCE_FORK, 0);
    if (!volume->filesystem->remove(node) || !tree_detach(volume->tree, node))
        return false;
    return node_touch(folder);
}

static bool may_move(struct node *node, const struct node *folder, const struct node *replaced)
{
    struct error *error = node->volume->error;
    if (folder->volume != node->volume)
        return fail(error, EXDEV, "a file cannot be renamed to another volume");

    for (const struct node *above = folder; above; above = above->parent)
        if (above == node)
            return fail(error, EINVAL, "a folder cannot be moved into itself");

    if (replaced && replaced->is_folder && !node->is_folder)
        return fail(error, EISDIR, "a folder has that name");
    if (replaced && !replaced->is_folder && node->is_folder)
        return fail(error, ENOTDIR, "a file has that name");
    return fits_depth(folder, node);
}

/* Moves the node's entry on the disk, over that of `replaced` if that is not NULL. */
static bool move_entry(struct node *node, struct node *folder, struct span name,
                       struct node *replaced)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    assert(replaced != node);
    if (!replaced)
        return filesystem->move(node, folder, name, NULL);

    struct place vacated = replaced->entry.place;
    if (!node_remove(replaced))
        return false;
    return filesystem->move(node, folder, name, &vacated);
}

bool node_move(struct node *node, struct node *folder, const char *name)
{
    struct node *origin = node->parent;
    struct node *replaced = tree_find(node->volume->tree, folder, name);
    if (replaced == node)
        replaced = NULL;

    if (!has_entry(node) || !may_move(node, folder, replaced))
        return false;

    struct stored_name stored;
    if (!takes_entry(folder, name, node, replaced, &stored))
        return false;
    if (!begin(node) || !begin(origin))
        return false;

    if (!move_entry(node, folder, name_span(&stored.bytes), replaced))
        return false;
    if (!refresh_in(node, folder, stored.encoding) || !note_script(node, &stored))
        return false;
    return node_touch(origin) && node_touch(folder);
}

bool node_move_to_top(struct node *node)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    if (!filesystem->move_to_top)
        return fail(node->volume->error, ENOTSUP, "the order of a %s disk's files cannot be chosen",
                    filesystem->title);
    if (!has_entry(node))
        return false;

    if (!begin(node) || !begin(node->parent))
        return false;
    return filesystem->move_to_top(node);
}

bool node_bless(struct node *folder)
{
    const struct filesystem *filesystem = folder->volume->filesystem;
    if (!filesystem->bless)
        return fail(folder->volume->error, ENOTSUP, "only an HFS disk has a blessed folder");
    if (!folder->is_folder)
        return fail(folder->volume->error, ENOTDIR, "give the folder that holds the System file");
    return filesystem->bless(folder);
}

bool volume_set_name(struct volume *volume, const char *name)
{
    if (volume->root->sealed)
        return fail(volume->error, EINVAL, "a drive has no name; choose one of its partitions");
    if (!node_is_writable(volume->root))
        return false;

    struct disk_name stored;
    if (!name_check_in(&volume->filesystem->volume_names, volume_encoding(volume), name, &stored,
                       volume->error))
        return false;

    if (!volume_begin_change(volume))
        return false;
    return volume->filesystem->set_name(volume, name_span(&stored));
}
