/* Modes, times and extended attributes. A sidecar or a fork shows the file's mode, and lets a
 * change pass without effect, as copying it would undo the file's. Neither has attributes. */
#include "vfs/disk/text.h"
#include "volume/metadata/attribute.h"

static bool is_whole_file(struct view view)
{
    return (view.kind == VIEW_DATA || is_bundle(view.kind)) && !node_is_removed(view.node);
}

bool disk_set_lock(struct disk *disk, struct view view, bool locked)
{
    struct file *file = file_of(view.node);
    bool changes = locked != view.node->entry.metadata.locked;
    if (!file || !is_whole_file(view))
        return file && node_is_writable(view.node);
    if (!disk_finish(
            disk, NULL,
            node_update(view.node, &(struct metadata){.known = KNOWN_LOCK, .locked = locked})))
        return false;
    file->is_arriving = false;
    if (changes)
        memo_drop(&file->given_header);
    return true;
}

bool disk_set_time(struct disk *disk, struct view view, struct timespec time)
{
    struct file *file = file_of(view.node);
    struct metadata date = {.known = KNOWN_MODIFIED, .modified = date_from_host(time.tv_sec)};
    /* A write to the fork dates the file, so a copy of a fork must be able to date it back. */
    bool dates_file = view.kind != VIEW_SIDECAR && !node_is_removed(view.node);
    if (!file ||
        !disk_finish(disk, NULL,
                     dates_file ? node_update(view.node, &date) : node_is_writable(view.node)))
        return false;
    *(view.kind == VIEW_SIDECAR ? &file->sidecar_time : &file->time) =
        (struct exact_time){time.tv_sec, (int32_t)time.tv_nsec, TIME_SET};
    return true;
}

static bool is_shown(struct view view, enum attribute_id id)
{
    return id < ATTRIBUTES && view.kind == VIEW_DATA && attribute_is_present(view.node, id) &&
           (id != ATTRIBUTE_RESOURCE_FORK || !node_is_removed(view.node));
}

void disk_list_attributes(struct disk *disk, struct view view, struct buffer *names)
{
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++)
        if (is_shown(view, id) && (id != ATTRIBUTE_RESOURCE_FORK || !disk->options.bundle))
            buffer_append(names, span_of(attribute_name(id), strlen(attribute_name(id)) + 1));
    if (view.kind == VIEW_DATA)
        file_note_action(disk, view.node, LISTED_ATTRIBUTES);
}

static bool is_ours(const char *name)
{
    return strncmp(name, "user.", strlen("user.")) == 0;
}

bool disk_get_attribute(struct disk *disk, struct view view, const char *name, struct buffer *value)
{
    enum { SURE_TO_FIT = 2048 }; /* among a file's attributes on ext4 */
    enum attribute_id id = attribute_named(name);
    if (id == ATTRIBUTE_RESOURCE_FORK && is_shown(view, id) &&
        view.node->entry.size[RESOURCE_FORK] <= SURE_TO_FIT)
        file_note_action(disk, view.node, READ_SMALL_FORK);
    if (is_shown(view, id))
        return attribute_get(view.node, id, value);
    if (id == ATTRIBUTE_RESOURCE_FORK && is_shown(view, ATTRIBUTE_RESOURCE_SIZE))
        return fail(disk->error, E2BIG, "the fork is too large for an attribute; read NAME#rsrc");
    /* ENOTSUP tells ls and cp not to ask about that namespace for each file. */
    return fail(disk->error, id < ATTRIBUTES || is_ours(name) ? ENODATA : ENOTSUP,
                "there is no such attribute");
}

/* A copy's attributes come while cp has the file open, while it has rsync's temporary name, or
 * just after Python has dated it. */
static bool is_being_copied(struct disk *disk, struct node *node)
{
    const struct file *file = file_seen(node);
    bool just_dated = file->time.source == TIME_SET && disk_caller_is(disk, file->maker);
    return file_has_writers(node) ||
           (file->life == NEW && (given_name(node)[0] == '.' || just_dated));
}

static bool set_metadata(struct disk *disk, struct node *node, struct file *file,
                         struct metadata *change, bool is_whole_set)
{
    unsigned given = change->known;
    /* Finder information implies a ProDOS type, but not over one that came with it. */
    if (given & KNOWN_FINDER_INFO && file->own_types & KNOWN_PRODOS_TYPE)
        metadata_merge(change, &node->entry.metadata, KNOWN_PRODOS_TYPE);
    /* A copy that brings all of its attributes but this date is of a file that had none. */
    bool is_undated = is_whole_set && file->life == NEW && !file->has_own_date &&
                      file->sidecar != SIDECAR_GIVEN && is_being_copied(disk, node);
    if (is_undated && node->entry.metadata.known & KNOWN_CREATED)
        metadata_merge(change, &(struct metadata){.known = KNOWN_CREATED, .created = NO_DATE},
                       KNOWN_CREATED);
    if (!disk_finish(disk, NULL, text_update(disk, node, change)))
        return false;
    if (given & KNOWN_PRODOS_TYPE && node->volume->filesystem->types.shapes_data) {
        file->aux_given = change->aux_type;
        file->aux_kept = node->entry.metadata.aux_type;
    }
    file->has_own_date |= (given & KNOWN_CREATED) != 0;
    if (given & KNOWN_ACCESS)
        file->is_arriving = is_being_copied(disk, node);
    file->own_types |= given & KNOWN_TYPES;
    return true;
}

static bool set_fork(struct disk *disk, struct node *node, struct span value)
{
    if (reader_equal(reader_of_span(value, disk->error), node_reader(node, RESOURCE_FORK)))
        return disk_finish(disk, NULL, true);
    return disk_finish(disk, NULL, node_set_fork(node, RESOURCE_FORK, value));
}

bool disk_set_attribute(struct disk *disk, struct view view, const char *name, struct span value)
{
    struct node *node = view.node;
    enum attribute_id id = attribute_named(name);
    if (!is_ours(name) || id == ATTRIBUTES)
        return fail(disk->error, ENOTSUP, "a disk cannot hold the attribute %s", name);
    struct file *file = node_is_writable(node) ? file_of(node) : NULL;
    if (!file || attribute_is_derived(id) || view.kind != VIEW_DATA || node_is_removed(node))
        return file;

    struct metadata change = metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE);
    change.known = 0;
    if (change.aux_type == file->aux_kept)
        change.aux_type = file->aux_given;
    if (id == ATTRIBUTE_RESOURCE_FORK) {
        if (!set_fork(disk, node, value))
            return false;
    } else if (!attribute_parse(id, value, &change, disk->error) ||
               !set_metadata(disk, node, file, &change, attribute_marks_a_copy(id))) {
        return false;
    }

    file_note_sidecar_changed(file, id == ATTRIBUTE_RESOURCE_FORK);
    if (file->sidecar == SIDECAR_AWAITED && !is_being_copied(disk, node))
        file->sidecar = SIDECAR_BY_MODE;
    return true;
}

bool disk_remove_attribute(struct disk *disk, struct view view, const char *name)
{
    enum attribute_id id = attribute_named(name);
    /* rsync -X lists a file's attributes, and removes those that its source could not hold. */
    if (is_ours(name) && id < ATTRIBUTES && file_caller_did(disk, view.node, LISTED_ATTRIBUTES))
        return node_is_writable(view.node);
    if (!is_ours(name) ||
        !is_shown(view, id == ATTRIBUTE_RESOURCE_FORK ? ATTRIBUTE_RESOURCE_SIZE : id))
        return fail(disk->error, ENODATA, "there is no such attribute");
    if (id == ATTRIBUTE_RESOURCE_FORK)
        return disk_set_attribute(disk, view, name, NO_SPAN);
    /* What every file must have stays. */
    struct metadata change = {.created = NO_DATE};
    struct file *file = file_of(view.node);
    if (!node_is_removed(view.node) && (id == ATTRIBUTE_FINDER_INFO || id == ATTRIBUTE_CREATED))
        change.known = id == ATTRIBUTE_CREATED ? KNOWN_CREATED : KNOWN_FINDER_INFO;
    if (!file || !disk_finish(disk, view.node, node_update(view.node, &change)))
        return false;
    file_note_sidecar_changed(file, false);
    return true;
}
