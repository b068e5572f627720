/* Describing a node from its entry, and changing its types, access and dates. */
#include "fs/prodos/prodos.h"

/* ---- Describing ---- */

/* A fork whose half of the key block was wiped would pass for an empty one. It is shown with the
 * blocks that the entry still counts, so that reading it fails. */
static void describe_wiped_forks(struct node *node, const struct prodos_file *file)
{
    uint32_t listed = extended_blocks(file);
    if (listed >= node->entry.blocks)
        return;

    for (size_t i = 0; i < FORKS; i++) {
        const struct prodos_fork *fork = &file->forks[i];
        bool is_wiped = !is_fork_storage(fork->storage) && fork->eof == 0;
        if (is_wiped)
            node->entry.size[i] = (node->entry.blocks - listed) * BLOCK_SIZE;
    }
}

static void describe_sizes(struct node *node, const struct prodos_file *file)
{
    node->entry.blocks = get_le16(SPAN(file->entry), ENTRY_BLOCKS);

    if (is_extended(file)) {
        node->entry.size[DATA_FORK] = file->forks[DATA_FORK].eof;
        node->entry.size[RESOURCE_FORK] = file->forks[RESOURCE_FORK].eof;
        describe_wiped_forks(node, file);
    } else {
        node->entry.size[DATA_FORK] = get_le24(SPAN(file->entry), ENTRY_EOF);
        node->entry.size[RESOURCE_FORK] = 0;
    }
}

bool prodos_describe(struct node *node, struct disk_name *name)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;

    struct span entry = SPAN(file.entry);
    *name = prodos_shown_name(entry);
    node->misnamed = !prodos_name_is_legal(entry);

    unsigned storage = storage_of(entry);
    node->entry.storage_type = (uint8_t)storage;
    node->is_folder = storage == SUBDIRECTORY || storage == PASCAL_AREA;
    if (!node->is_folder)
        node->broken = file.fork_count == 0;

    node->entry.metadata = prodos_file_metadata(&file);
    if (storage == PASCAL_AREA)
        node->entry.metadata.locked = false; /* its access byte is 0, but its volumes are open */

    describe_sizes(node, &file);
    return true;
}

/* ---- Changing ---- */

/* The shown name, with the spaces that it was given. */
static struct disk_name given_name(struct span entry, unsigned spaces)
{
    struct disk_name name = prodos_shown_name(entry);

    for (size_t i = 0; i < name.length; i++)
        if (spaces & 1U << i)
            name.bytes[i] = ' ';
    return name;
}

/* An AppleWorks aux type holds the name's case, which must not change with it. */
static void put_type(struct prodos_file *file, const struct metadata *wanted, unsigned spaces)
{
    struct span entry = SPAN(file->entry);
    struct disk_name before = given_name(entry, spaces);

    put_u8(entry, ENTRY_TYPE, wanted->prodos_type);
    put_le16(entry, ENTRY_AUX_TYPE, wanted->aux_type);
    if (!prodos_name_is_legal(entry))
        return;

    struct disk_name after = prodos_shown_name(entry);
    bool has_case_flags = get_le16(entry, ENTRY_CASE) & CASE_IS_VALID;
    if (has_case_flags)
        prodos_put_name(entry, name_span(&before), false); /* the new type may make them needless */
    else if (!span_equal(name_span(&before), name_span(&after)))
        prodos_put_name(entry, name_span(&before), file->volume->options->uppercase);
}

/* The file becomes extended, or plain again, as the information needs. */
static bool replace_finder_info(struct prodos_file *file, const struct metadata *wanted)
{
    bool needs_key_block = !metadata_finder_info_is_redundant(wanted);
    if (needs_key_block && !prodos_file_extend(file))
        return false;

    prodos_file_put_finder_info(file, SPAN(wanted->finder_info));
    return prodos_file_simplify(file);
}

static bool finder_info_repeats_type(const struct metadata *metadata)
{
    return (metadata->known & KNOWN_FINDER_INFO) && metadata_finder_info_is_redundant(metadata);
}

static bool update_types(struct prodos_file *file, const struct metadata *old,
                         const struct metadata *change, unsigned spaces)
{
    struct metadata wanted = *old;
    metadata_merge(&wanted, change, KNOWN_PRODOS_TYPE | KNOWN_FINDER_INFO);

    bool is_retyped = wanted.prodos_type != old->prodos_type || wanted.aux_type != old->aux_type;
    if (is_retyped)
        put_type(file, &wanted, spaces);
    if (!file->fork_count)
        return true;

    /* Finder information that only repeated the old type must not contradict the new one. */
    bool changes_type_alone = is_retyped && !(change->known & KNOWN_FINDER_INFO);
    if (changes_type_alone && finder_info_repeats_type(old)) {
        wanted.known &= ~(unsigned)KNOWN_FINDER_INFO;
        wanted = metadata_derive(&wanted, KNOWN_FINDER_INFO);
    }

    if (span_equal(SPAN(wanted.finder_info), SPAN(old->finder_info)))
        return true;
    return replace_finder_info(file, &wanted);
}

static unsigned access_after(const struct metadata *old, const struct metadata *change)
{
    if (change->known & KNOWN_ACCESS)
        return change->access;

    bool changes_lock = (change->known & KNOWN_LOCK) && change->locked != old->locked;
    if (!changes_lock)
        return old->access;
    if (change->locked)
        return old->access & ~(unsigned)ACCESS_UNLOCKED;
    return old->access | ACCESS_UNLOCKED;
}

bool prodos_update(struct node *node, const struct metadata *given)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;

    struct metadata old = prodos_file_metadata(&file);
    struct metadata change = *given;
    if (node->is_folder)
        change.prodos_type = old.prodos_type;
    else
        change = metadata_derive(given, KNOWN_PRODOS_TYPE);

    struct span entry = SPAN(file.entry);
    put_u8(entry, ENTRY_ACCESS, access_after(&old, &change));
    if (change.known & KNOWN_CREATED)
        prodos_put_date(entry, ENTRY_CREATED, change.created);
    if (change.known & KNOWN_MODIFIED)
        prodos_put_date(entry, ENTRY_MODIFIED, change.modified);

    if (!update_types(&file, &old, &change, node->entry.place.spaces))
        return false;
    return prodos_file_save(&file);
}
