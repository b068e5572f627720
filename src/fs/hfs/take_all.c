/* Filling an empty volume from another of any size. The catalog's records are copied as they are,
 * but for where the forks lie, so IDs, threads and fields that we do not use all carry over. */
#include "fs/hfs/hfs.h"

/* ---- The header ---- */

static void copy_field(struct span to, struct span from, size_t field, size_t size)
{
    span_put(to, field, span_slice(from, field, size));
}

static void take_header(struct volume *volume, const struct volume *source)
{
    struct span to = hfs_mdb(volume);
    struct span from = hfs_mdb(source);

    copy_field(to, from, MDB_CREATED, sizeof(uint32_t));
    copy_field(to, from, MDB_NEXT_ID, sizeof(uint32_t));
    copy_field(to, from, MDB_BACKED_UP, sizeof(uint32_t));
    copy_field(to, from, MDB_BACKUP_SEQUENCE, sizeof(uint16_t));
    copy_field(to, from, MDB_BLESSED, MDB_FINDER_INFO_SIZE);

    unsigned locks = get_be16(from, MDB_ATTRIBUTES) & VOLUME_LOCKS;
    put_be16(to, MDB_ATTRIBUTES, get_be16(to, MDB_ATTRIBUTES) | locks);
    hfs_of(volume)->spare_is_due = true;
}

/* The counts and the next ID follow from the items, as a source that was in use has stale ones. */
static void count_items(struct volume *volume, const struct volume *source)
{
    struct span mdb = hfs_mdb(volume);
    uint64_t next_id = MAX(get_be32(mdb, MDB_NEXT_ID), FIRST_FREE_ID);

    FOR_EACH_NODE (node, source->root) {
        if (node == source->root)
            continue;

        hfs_count_in_mdb(mdb, node->parent, node, 1);
        next_id = MAX(next_id, node->entry.place.id + UINT64_C(1));
    }
    put_be32(mdb, MDB_NEXT_ID, MIN(next_id, UINT32_MAX));
}

/* ---- The catalog ---- */

static bool remove_root(struct volume *volume)
{
    struct btree *catalog = hfs_catalog(volume);
    struct btree_cursor record;
    struct catalog_key room;

    if (!hfs_find_record(volume->root, &record))
        return false;
    if (!btree_remove(catalog, record.key))
        return false;
    return btree_remove(catalog, hfs_key(ROOT_ID, NO_SPAN, &room));
}

/* Clears all that a file's record counts in the units of its volume. */
static void empty_forks(struct span record)
{
    span_clear(span_slice(record, FILE_FIRST_UNIT, (size_t)FORKS * FILE_SIZES_STEP));
    span_clear(span_slice(record, FILE_EXTENTS, (size_t)FORKS * EXTENT_RECORD_SIZE));
    put_be16(record, FILE_CLUMP_SIZE, 0);
}

static bool take_record(void *volume, const struct btree_cursor *record)
{
    if (get_u8(record->data, 0) != FILE_RECORD)
        return btree_insert(hfs_catalog(volume), record->key, record->data);

    uint8_t file[FILE_SIZE];
    span_put(SPAN(file), 0, span_slice(record->data, 0, sizeof file));
    empty_forks(SPAN(file));
    return btree_insert(hfs_catalog(volume), record->key, SPAN(file));
}

static bool has_broken_folder(const struct volume *volume)
{
    FOR_EACH_NODE (node, volume->root)
        if (node->is_folder && node->broken)
            return true;
    return false;
}

static bool take_catalog(struct volume *volume, struct volume *source)
{
    LOCAL_SURVEY(survey);

    if (!btree_survey(hfs_catalog(source), &survey))
        return false;
    if (survey.fault || has_broken_folder(source))
        return fail(source->error, EIO, "the catalog is damaged: repair a copy, and resize that");

    if (!remove_root(volume))
        return false;
    return btree_each(hfs_catalog(source), &survey, take_record, volume);
}

/* ---- The forks ---- */

static bool write_piece(void *fork, uint64_t offset, struct span bytes)
{
    return hfs_fork_write(fork, offset, bytes);
}

static bool take_forks(struct volume *volume, struct node *file)
{
    struct btree_cursor original;
    struct btree_cursor copy;

    if (!node_is_readable(file) || !hfs_find_record(file, &original))
        return false;
    if (!btree_find(hfs_catalog(volume), original.key, &copy))
        return false;

    for (enum fork which = DATA_FORK; which < FORKS; which++) {
        struct hfs_fork fork = hfs_fork_of_file(volume, copy.data, which);
        struct reader content = node_reader(file, which);

        if (!hfs_fork_extend(&fork, content.size))
            return false;
        if (!reader_each(content, write_piece, &fork))
            return false;
        put_be32(copy.data, size_field(which), content.size);
    }
    return btree_put_back(hfs_catalog(volume), &copy);
}

bool hfs_take_all(struct volume *volume, struct volume *source)
{
    if (!volume_begin_change(volume))
        return false;

    take_header(volume, source);
    count_items(volume, source);

    /* The whole catalog comes before any fork, so that it grows in one piece. */
    if (!take_catalog(volume, source))
        return false;

    FOR_EACH_NODE (node, source->root) {
        if (!node->is_folder && !take_forks(volume, node)) {
            node_blame(node);
            return false;
        }
    }
    return true;
}
