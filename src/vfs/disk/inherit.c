#include "vfs/disk/inherit.h"

#include "vfs/disk/loss.h"
#include "vfs/disk/text.h"
#include "volume/naming.h"

struct node *inherit_new_node(struct disk *disk, const struct meaning *meaning, bool is_folder)
{
    bool fit = names_may_fit(disk, meaning->folder, meaning->file) ||
               names_is_temporary_sidecar(disk, meaning);
    struct node *node = naming_create(meaning->folder, meaning->file, is_folder, fit);
    struct file *file = node ? file_of(node) : NULL;
    struct metadata type = {0};
    if (!file)
        return NULL;
    file->life = meaning->kind == VIEW_DATA ? NEW : LONE_SIDECAR;
    file->sidecar = SIDECAR_AWAITED;
    file->maker = disk_caller(disk);
    file_note_written(node);
    if (disk->options.convert && !is_folder)
        convert_type_by_name(node->volume->filesystem, meaning->file, &type);
    return node_update(node, &type) ? node : NULL;
}

bool inherit_suffix(struct disk *disk, const struct meaning *meaning, struct node *node)
{
    if (!meaning->has_suffix)
        return true;
    struct metadata change = suffix_change(&meaning->suffix, &node->entry.metadata);
    struct file *file = file_of(node);
    if (!file)
        return false;
    file->own_types |= (uint8_t)change.known;
    if (suffix_describes(&meaning->suffix, &node->entry.metadata))
        return true;
    file_note_sidecar_changed(file, false);
    return text_update(disk, node, &change);
}

/* Changes types, and keeps the text that the file shows. `original`, if it has a source, is the
 * converted file that this one is an edit of. */
static bool retype(struct disk *disk, struct node *node, const struct metadata *change,
                   struct reader original, bool awaits_text)
{
    LOCAL_SPOOL(text);
    struct reader shown;
    const struct converter *before = converter_for(&node->entry.metadata);
    bool was_text = text_is_converted(disk, node);
    if ((was_text || original.read) &&
        (!text_show(disk, node, &shown) || !spool_fill(&text, shown)))
        return false;
    file_forget_text(node);
    if (!node_update(node, change))
        return false;
    const struct converter *after = converter_for(&node->entry.metadata);
    shown = spool_reader(&text, disk->error);
    if (!original.read || !after)
        return !was_text || after == before || node_fill(node, DATA_FORK, shown);
    /* Until its own text is flushed, the file holds the old bytes, for that to be modelled on. */
    if (awaits_text || text_awaits_flush(node))
        return node_fill(node, DATA_FORK, original);
    return text_commit(disk, node, shown, original);
}

bool inherit_from_name(struct disk *disk, struct node *node, const char *name)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    struct metadata plain = {0};
    struct metadata named = {0};
    struct reader original = {0};
    filesystem->default_type("", &plain);
    filesystem->default_type(name, &named);
    if (disk->options.convert)
        convert_type_by_name(filesystem, name, &named);
    if (file_seen(node)->life != NEW || file_seen(node)->own_types ||
        metadata_equal(&plain, &named))
        return true;
    if (disk->options.convert && converter_for(&named))
        original = reader_of_span(NO_SPAN, disk->error);
    return retype(disk, node, &named, original, false);
}

/* An old file's types are its own unless they are what any file of its name would get. */
static bool has_own_types(const struct leftover *replaced, const struct node *node)
{
    const struct file *file = file_seen(node);
    struct metadata plain = node->entry.metadata;
    node->volume->filesystem->default_type("", &plain);
    if (file->own_types || file->life == NEW || replaced->life_before == LONE_SIDECAR)
        return file->own_types;
    return has_fork(node) || !metadata_equal(&plain, &node->entry.metadata);
}

bool inherit(struct disk *disk, const struct leftover *replaced, struct node *node,
             bool awaits_text)
{
    struct metadata old = replaced->node->entry.metadata;
    struct metadata change = {0};
    struct reader original = {0};
    /* A locked sidecar locks its file; a locked file does not lock the one that replaces it. */
    bool takes_lock = old.locked == node->entry.metadata.locked ||
                      (old.locked && replaced->life_before == LONE_SIDECAR);
    if (!replaced->has_new_sidecar)
        old.access |= ACCESS_NEEDS_BACKUP;
    if (!has_own_types(replaced, node)) {
        metadata_merge(&change, &old,
                       KNOWN_TYPES | KNOWN_CREATED | (takes_lock ? KNOWN_ACCESS | KNOWN_LOCK : 0));
        change.known |= node->entry.metadata.known & KNOWN_FINDER_INFO; /* or the lack of it */
    }
    bool same_kind = change.known || converter_for(&old) == converter_for(&node->entry.metadata);
    bool was_text =
        file_fork(replaced->node, DATA_FORK).size == replaced->node->entry.size[DATA_FORK] &&
        text_is_converted(disk, replaced->node);
    if (same_kind && was_text)
        original = file_fork(replaced->node, DATA_FORK);
    if (!has_fork(node) &&
        !node_fill(node, RESOURCE_FORK, file_fork(replaced->node, RESOURCE_FORK)))
        return false;
    losses_note_heir(disk, node, file_seen(replaced->node)->trashed);
    return retype(disk, node, &change, original, awaits_text);
}

void inherit_settle(const struct leftover *replaced, struct node *node)
{
    struct file *file = file_of(node);
    if (!file)
        return;

    struct file *renamed = replaced->original ? file_of(replaced->original) : NULL;
    if (renamed && replaced->original != node)
        renamed->heir = node->id;

    file->is_arriving |= replaced->has_new_sidecar;
    file->own_types |= file_seen(replaced->node)->own_types;
    if (replaced->life_before != NEW)
        file->life = life_after(file->life, TOOK_A_PLACE);
    if (has_fork(replaced->node) || replaced->life_before == LONE_SIDECAR) {
        file->sidecar = SIDECAR_BY_MODE;
        file->sidecar_time = file_seen(replaced->node)->sidecar_time;
    }
}
