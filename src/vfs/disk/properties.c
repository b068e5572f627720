/* Modes, times and extended attributes. A sidecar or a fork shows the file's mode, and lets a
 * change pass without effect, as copying it would undo the file's. Neither has attributes. */
#include "codec/wrapper/samba.h"
#include "codec/wrapper/wrapper.h"
#include "os/dialect.h"
#include "vfs/disk/text.h"
#include "volume/metadata/attribute.h"

/* ---- Modes and times ---- */

bool disk_set_lock(struct disk *disk, struct view view, bool locked)
{
    struct file *file = file_of(view.node);
    if (!file)
        return false;
    if (!stands_for_file(view.kind) || node_is_removed(view.node))
        return node_is_writable(view.node);

    bool was_locked = view.node->entry.metadata.locked;
    struct metadata lock = {.known = KNOWN_LOCK, .locked = locked};
    bool ok = node_update(view.node, &lock);
    if (!disk_finish(disk, NULL, ok))
        return false;

    file->is_arriving = false;
    if (locked != was_locked)
        memo_drop(&file->given_header);
    return true;
}

bool disk_set_time(struct disk *disk, struct view view, struct timespec time)
{
    struct file *file = file_of(view.node);
    if (!file)
        return false;

    /* A write to the fork dates the file, so a copy of a fork must be able to date it back. */
    bool dates_file = view.kind != VIEW_SIDECAR && !node_is_removed(view.node);
    struct metadata date = {.known = KNOWN_MODIFIED, .modified = date_from_host(time.tv_sec)};
    bool ok = dates_file ? node_update(view.node, &date) : node_is_writable(view.node);
    if (!disk_finish(disk, NULL, ok))
        return false;

    struct exact_time exact = {time.tv_sec, (int32_t)time.tv_nsec, TIME_SET};
    if (view.kind == VIEW_SIDECAR)
        file->sidecar_time = exact;
    else
        file->time = exact;
    return true;
}

/* ---- Samba's attributes. They repeat what others say, so they are never listed. ---- */

static bool is_samba_lock(const char *name)
{
    return strcmp(name, SAMBA_DOS_ATTRIBUTES) == 0;
}

static bool is_samba_info(const struct disk *disk, const char *name)
{
    return disk->options.metadata == METADATA_MACOS && strcmp(name, SAMBA_FINDER_INFO) == 0;
}

/* Appends nothing if the name is not one of them, or there is nothing to say. */
static void get_for_samba(const struct disk *disk, struct view view, const char *name,
                          struct buffer *value)
{
    const struct metadata *own = &view.node->entry.metadata;
    if (view.kind != VIEW_DATA)
        return;

    if (is_samba_lock(name) && own->locked && !view.node->is_folder)
        samba_append_read_only(value);
    if (!is_samba_info(disk, name))
        return;

    struct metadata all = view.node->is_folder ? *own : metadata_derive(own, KNOWN_FINDER_INFO);
    if (!span_is_zero(SPAN(all.finder_info)))
        samba_append_finder_info(&all, value);
}

static bool set_samba_lock(struct disk *disk, struct view view, struct span value)
{
    bool locked = samba_is_read_only(value);
    if (view.node->is_folder || locked == view.node->entry.metadata.locked)
        return node_is_writable(view.node);
    return disk_set_lock(disk, view, locked);
}

/* Samba writes back what it has read, which must not turn a ProDOS type into Finder information. */
static bool set_samba_info(struct disk *disk, struct view view, struct span value)
{
    struct whole_file given = {0};
    if (!wrapper_read(APPLEDOUBLE, reader_of_span(value, disk->error), &given))
        return false;

    struct metadata shown = metadata_derive(&view.node->entry.metadata, KNOWN_FINDER_INFO);
    struct span info = SPAN(given.metadata.finder_info);
    if (span_is_zero(info) || span_equal(info, SPAN(shown.finder_info)))
        return node_is_writable(view.node);
    return disk_set_attribute(disk, view, attribute_name(ATTRIBUTE_FINDER_INFO), info);
}

/* ---- Reading attributes ---- */

static bool is_user_attribute(const char *name)
{
    return strncmp(name, USER_PREFIX, strlen(USER_PREFIX)) == 0;
}

static bool is_shown(struct view view, enum attribute_id id)
{
    if (id >= ATTRIBUTES || view.kind != VIEW_DATA)
        return false;
    if (id == ATTRIBUTE_RESOURCE_FORK && node_is_removed(view.node))
        return false;
    return attribute_is_present(view.node, id);
}

void disk_list_attributes(struct disk *disk, struct view view, struct buffer *names)
{
    if (view.kind != VIEW_DATA)
        return;

    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        bool is_in_bundle = id == ATTRIBUTE_RESOURCE_FORK && disk->options.bundle;
        if (!is_shown(view, id) || is_in_bundle)
            continue;

        const char *name = attribute_name(id);
        buffer_append(names, span_of(name, strlen(name) + 1));
    }
    file_note_action(disk, view.node, LISTED_ATTRIBUTES);
}

bool disk_get_attribute(struct disk *disk, struct view view, const char *name, struct buffer *value)
{
    enum { SURE_TO_FIT = 2048 }; /* among a file's attributes on ext4 */
    enum attribute_id id = attribute_named(name);
    bool is_fork = id == ATTRIBUTE_RESOURCE_FORK;

    if (is_shown(view, id)) {
        if (is_fork && view.node->entry.size[RESOURCE_FORK] <= SURE_TO_FIT)
            file_note_action(disk, view.node, READ_SMALL_FORK);
        return attribute_get(view.node, id, value);
    }

    size_t size_before = value->size;
    get_for_samba(disk, view, name, value);
    if (value->size > size_before)
        return true;

    if (is_fork && is_shown(view, ATTRIBUTE_RESOURCE_SIZE))
        return fail(disk->error, E2BIG, "the fork is too large for an attribute; read NAME#rsrc");

    /* ENOTSUP tells ls and cp not to ask about that namespace for each file. */
    bool is_our_namespace = id < ATTRIBUTES || is_user_attribute(name);
    return fail(disk->error, is_our_namespace ? NO_SUCH_ATTRIBUTE : ENOTSUP,
                "there is no such attribute");
}

/* ---- Changing attributes ---- */

/* A copy's attributes come while cp has the file open, while it has rsync's temporary name, or
 * just after Python has dated it. */
static bool is_being_copied(struct disk *disk, struct node *node)
{
    const struct file *file = file_peek(node);

    if (file_has_writers(node))
        return true;
    if (file->life != NEW)
        return false;
    if (given_name(node)[0] == '.')
        return true;
    return file->time.source == TIME_SET && disk_caller_is(disk, file->maker);
}

/* A copy that brings all of its attributes but the date of creation is of a file that had none. */
static bool is_undated_copy(struct disk *disk, struct node *node, enum attribute_id id)
{
    const struct file *file = file_peek(node);

    if (!attribute_marks_a_copy(id) || file->life != NEW)
        return false;
    if (file->has_own_date || file->sidecar == SIDECAR_GIVEN)
        return false;
    return is_being_copied(disk, node);
}

/* A type and its aux type come one at a time, so each is parsed over what is known of the other. */
static bool parse_change(struct disk *disk, const struct node *node, enum attribute_id id,
                         struct span value, struct metadata *change)
{
    const struct file *file = file_peek(node);

    *change = metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE);
    change->known = 0;
    if (change->aux_type == file->aux_kept)
        change->aux_type = file->aux_given;

    return attribute_parse(id, value, change, disk->error);
}

static bool set_metadata(struct disk *disk, struct node *node, enum attribute_id id,
                         struct span value)
{
    static const struct metadata no_date = {.known = KNOWN_CREATED, .created = NO_DATE};
    struct file *file = node->state;

    struct metadata change;
    if (!parse_change(disk, node, id, value, &change))
        return false;
    unsigned given = change.known;

    /* Finder information implies a ProDOS type, but not over one that came with it. */
    if ((given & KNOWN_FINDER_INFO) && (file->own_types & KNOWN_PRODOS_TYPE))
        metadata_merge(&change, &node->entry.metadata, KNOWN_PRODOS_TYPE);
    if (is_undated_copy(disk, node, id) && (node->entry.metadata.known & KNOWN_CREATED))
        metadata_merge(&change, &no_date, KNOWN_CREATED);

    bool ok = text_update(disk, node, &change);
    if (!disk_finish(disk, NULL, ok))
        return false;

    if ((given & KNOWN_PRODOS_TYPE) && node->volume->filesystem->types.shapes_data) {
        file->aux_given = change.aux_type;
        file->aux_kept = node->entry.metadata.aux_type;
    }
    if (given & KNOWN_CREATED)
        file->has_own_date = true;
    if (given & KNOWN_ACCESS)
        file->is_arriving = is_being_copied(disk, node);
    file->own_types |= given & KNOWN_TYPES;
    file_note_metadata_changed(file);
    return true;
}

static bool set_fork(struct disk *disk, struct node *node, struct span value)
{
    bool ok = true;
    if (!reader_equal(reader_of_span(value, disk->error), node_reader(node, RESOURCE_FORK)))
        ok = node_set_fork(node, RESOURCE_FORK, value);
    if (!disk_finish(disk, NULL, ok))
        return false;

    file_note_fork_changed(node->state);
    return true;
}

bool disk_set_attribute(struct disk *disk, struct view view, const char *name, struct span value)
{
    if (is_samba_lock(name))
        return set_samba_lock(disk, view, value);
    if (is_samba_info(disk, name))
        return set_samba_info(disk, view, value);

    struct node *node = view.node;
    enum attribute_id id = attribute_named(name);
    if (!is_user_attribute(name) || id == ATTRIBUTES)
        return fail(disk->error, ENOTSUP, "a disk cannot hold the attribute %s", name);

    if (!node_is_writable(node))
        return false;
    struct file *file = file_of(node);
    if (!file)
        return false;

    bool has_no_effect =
        attribute_is_derived(id) || view.kind != VIEW_DATA || node_is_removed(node);
    if (has_no_effect)
        return true;

    bool is_fork = id == ATTRIBUTE_RESOURCE_FORK;
    bool ok = is_fork ? set_fork(disk, node, value) : set_metadata(disk, node, id, value);
    if (!ok)
        return false;

    if (file->sidecar == SIDECAR_AWAITED && !is_being_copied(disk, node))
        file->sidecar = SIDECAR_BY_MODE;
    return true;
}

/* What every file must have stays, with no error. */
static bool clear_metadata(struct disk *disk, struct node *node, enum attribute_id id)
{
    struct file *file = file_of(node);
    if (!file)
        return false;

    struct metadata change = {.created = NO_DATE};
    if (id == ATTRIBUTE_CREATED && !node_is_removed(node))
        change.known = KNOWN_CREATED;
    if (id == ATTRIBUTE_FINDER_INFO && !node_is_removed(node))
        change.known = KNOWN_FINDER_INFO;

    bool ok = node_update(node, &change);
    if (!disk_finish(disk, node, ok))
        return false;

    file_note_metadata_changed(file);
    return true;
}

bool disk_remove_attribute(struct disk *disk, struct view view, const char *name)
{
    enum attribute_id id = attribute_named(name);
    if (!is_user_attribute(name) || id == ATTRIBUTES)
        return fail(disk->error, NO_SUCH_ATTRIBUTE, "there is no such attribute");

    /* rsync -X lists a file's attributes, and removes those that its source could not hold. */
    if (file_caller_did(disk, view.node, LISTED_ATTRIBUTES))
        return node_is_writable(view.node);

    /* A fork that is too large to be shown can be removed all the same. */
    bool is_fork = id == ATTRIBUTE_RESOURCE_FORK;
    bool exists = is_shown(view, is_fork ? ATTRIBUTE_RESOURCE_SIZE : id);
    if (!exists)
        return fail(disk->error, NO_SUCH_ATTRIBUTE, "there is no such attribute");

    if (is_fork)
        return disk_set_attribute(disk, view, name, NO_SPAN);
    return clear_metadata(disk, view.node, id);
}
