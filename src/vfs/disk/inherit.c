#include "vfs/disk/inherit.h"

#include "vfs/disk/loss.h"
#include "vfs/disk/text.h"
#include "volume/naming.h"

/* In place of the converted file that another is an edit of, when there is none. */
#define NO_ORIGINAL ((struct reader){0})

struct node *inherit_new_node(struct disk *disk, const struct parsed_name *name, bool is_folder)
{
    bool may_fit =
        names_may_fit(disk, name->folder, name->file) || names_is_temporary_sidecar(disk, name);
    struct node *node = naming_create(name->folder, name->file, is_folder, may_fit);
    struct file *file = node ? file_of(node) : NULL;
    if (!file)
        return NULL;

    file->life = name->kind == VIEW_DATA ? NEW : LONE_SIDECAR;
    file->sidecar = SIDECAR_AWAITED;
    file->maker = disk_caller(disk);
    file_note_written(node);

    struct metadata type = {0};
    if (disk->options.convert && !is_folder)
        convert_type_by_name(node->volume->filesystem, name->file, &type);
    return node_update(node, &type) ? node : NULL;
}

bool inherit_suffix(struct disk *disk, const struct parsed_name *name, struct node *node)
{
    if (!name->has_suffix)
        return true;
    struct file *file = file_of(node);
    if (!file)
        return false;

    struct metadata change = suffix_change(&name->suffix, &node->entry.metadata);
    file->own_types |= (uint8_t)change.known;
    if (!names_has_other_type(name, node))
        return true;

    file_note_metadata_changed(file);
    return text_update(disk, node, &change);
}

static bool copy_shown_text(struct disk *disk, struct node *node, struct spool *copy)
{
    struct reader shown;
    if (!text_show(disk, node, &shown))
        return false;
    return spool_fill(copy, shown);
}

/* Changes types, and keeps the text that the file shows. `original` is the converted file that this
 * one is an edit of, or NO_ORIGINAL. */
static bool retype(struct disk *disk, struct node *node, const struct metadata *change,
                   struct reader original, bool awaits_text)
{
    LOCAL_SPOOL(copy);
    const struct converter *before = converter_for(&node->entry.metadata);
    bool was_text = text_is_converted(disk, node);
    bool is_edit = original.read != NULL;

    if ((was_text || is_edit) && !copy_shown_text(disk, node, &copy))
        return false;

    file_forget_content(node);
    if (!node_update(node, change))
        return false;

    const struct converter *after = converter_for(&node->entry.metadata);
    struct reader text = spool_reader(&copy, disk->error);
    if (is_edit && after) {
        /* Until its own text is flushed, the file holds the old bytes, as a model for that. */
        if (awaits_text || text_awaits_flush(node))
            return node_fill(node, DATA_FORK, original);
        return text_commit(disk, node, text, original);
    }

    if (was_text && after != before)
        return node_fill(node, DATA_FORK, text);
    return true;
}

bool inherit_from_name(struct disk *disk, struct node *node, const char *name)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    const struct file *file = file_peek(node);
    if (file->life != NEW || file->own_types)
        return true;

    struct metadata plain = {0};
    struct metadata named = {0};
    filesystem->default_type("", &plain);
    filesystem->default_type(name, &named);
    if (disk->options.convert)
        convert_type_by_name(filesystem, name, &named);
    if (metadata_equal(&plain, &named))
        return true;

    /* Text that is to be converted counts as an edit of an empty file. */
    bool converts = disk->options.convert && converter_for(&named);
    struct reader original = converts ? reader_of_span(NO_SPAN, disk->error) : NO_ORIGINAL;
    return retype(disk, node, &named, original, false);
}

/* ---- From the file that it replaces ---- */

static bool has_own_types(const struct leftover *replaced, const struct node *node)
{
    const struct file *file = file_peek(node);
    if (file->own_types)
        return true;
    if (file->life == NEW || replaced->life_before == LONE_SIDECAR)
        return false;

    /* An old file's types are its own unless they are what any file would get. */
    struct metadata plain = node->entry.metadata;
    node->volume->filesystem->default_type("", &plain);
    return has_fork(node) || !metadata_equal(&plain, &node->entry.metadata);
}

/* The change that gives a file the metadata of the one that it replaces. It may know nothing. */
static struct metadata inherited_metadata(const struct leftover *replaced, const struct node *node)
{
    struct metadata change = {0};
    if (has_own_types(replaced, node))
        return change;

    struct metadata old = replaced->node->entry.metadata;
    if (!replaced->has_new_sidecar)
        old.access |= ACCESS_NEEDS_BACKUP;

    /* A locked sidecar locks its file; a locked file does not lock the one that replaces it. */
    unsigned fields = KNOWN_TYPES | KNOWN_CREATED;
    bool is_locked_sidecar = old.locked && replaced->life_before == LONE_SIDECAR;
    if (is_locked_sidecar || old.locked == node->entry.metadata.locked)
        fields |= KNOWN_ACCESS | KNOWN_LOCK;
    metadata_merge(&change, &old, fields);

    /* If the old file had no Finder information, the new one loses its own. */
    change.known |= node->entry.metadata.known & KNOWN_FINDER_INFO;
    return change;
}

/* The old file's data, if that was converted text of the kind that `node` will be. */
static struct reader original_text(struct disk *disk, struct node *old, const struct node *node,
                                   bool takes_types)
{
    struct reader data = file_fork(old, DATA_FORK);
    bool was_kept = data.size == old->entry.size[DATA_FORK];
    if (!was_kept || !text_is_converted(disk, old))
        return NO_ORIGINAL;

    bool is_same_kind = converter_for(&old->entry.metadata) == converter_for(&node->entry.metadata);
    return takes_types || is_same_kind ? data : NO_ORIGINAL;
}

bool inherit(struct disk *disk, const struct leftover *replaced, struct node *node,
             bool awaits_text)
{
    struct node *old = replaced->node;
    struct metadata change = inherited_metadata(replaced, node);
    struct reader original = original_text(disk, old, node, change.known != 0);

    if (!has_fork(node) && !node_fill(node, RESOURCE_FORK, file_fork(old, RESOURCE_FORK)))
        return false;
    losses_note_heir(disk, node, file_peek(old)->trashed);

    return retype(disk, node, &change, original, awaits_text);
}

void inherit_settle(const struct leftover *replaced, struct node *node)
{
    const struct file *old = file_peek(replaced->node);
    struct file *file = file_of(node);
    if (!file)
        return;

    struct file *renamed = replaced->original ? file_of(replaced->original) : NULL;
    if (renamed && replaced->original != node)
        renamed->heir = node->id;

    if (replaced->has_new_sidecar)
        file->is_arriving = true;
    file->own_types |= old->own_types;
    if (replaced->life_before != NEW)
        file->life = life_after(file->life, TOOK_A_PLACE);

    bool had_sidecar = has_fork(replaced->node) || replaced->life_before == LONE_SIDECAR;
    if (had_sidecar) {
        file->sidecar = SIDECAR_BY_MODE;
        file->sidecar_time = old->sidecar_time;
    }
}
