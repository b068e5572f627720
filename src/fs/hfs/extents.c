/* Where a fork's bytes are. Its first three extents are in its owner's record, and each further
 * three in the extents tree, under the number of units that come before them. */
#include "fs/hfs/hfs.h"

enum { RESOURCE_FORK_MARK = 0xFF };

/* Three extents of a fork. */
struct group {
    uint32_t position;
    struct span extents;
    bool is_in_tree;
    struct btree_cursor cursor;
};

static uint64_t sort_value(struct span key)
{
    return (uint64_t)get_be32(key, KEY_ID) << 24 | (uint64_t)get_u8(key, 0) << 16 |
           get_be16(key, KEY_POSITION);
}

static int compare_keys(struct span a, struct span b)
{
    return (sort_value(a) > sort_value(b)) - (sort_value(a) < sort_value(b));
}

static bool is_valid(struct span key, struct span data)
{
    return key.size == EXTENTS_KEY_SIZE && data.size >= EXTENT_RECORD_SIZE;
}

const struct btree_kind hfs_extents_kind = {"extents file", EXTENTS_KEY_SIZE,  compare_keys,
                                            is_valid,       hfs_transfer_node, hfs_grow_tree};

struct span hfs_extents_key(uint32_t id, enum fork which, uint32_t position,
                            uint8_t room[EXTENTS_KEY_SIZE])
{
    struct span key = span_of(room, EXTENTS_KEY_SIZE);
    put_u8(key, 0, which == RESOURCE_FORK ? RESOURCE_FORK_MARK : 0);
    put_be32(key, KEY_ID, id);
    put_be16(key, KEY_POSITION, position);
    return key;
}

struct hfs_fork hfs_fork_of_file(struct volume *volume, struct span record, enum fork which)
{
    return (struct hfs_fork){
        volume, get_be32(record, FILE_ID), which,
        span_slice(record, FILE_EXTENTS + (size_t)which * EXTENT_RECORD_SIZE, EXTENT_RECORD_SIZE),
        span_slice(record, size_field(which) + 4, 4)};
}

struct hfs_fork hfs_fork_of_tree(struct volume *volume, enum tree_number tree)
{
    struct span fields = span_from(hfs_mdb(volume), MDB_TREES + (size_t)tree * MDB_TREE_SIZE);
    return (struct hfs_fork){volume, EXTENTS_ID + tree, DATA_FORK,
                             span_slice(fields, 4, EXTENT_RECORD_SIZE), span_slice(fields, 0, 4)};
}

/* ---- Finding ---- */

static struct btree *tree_of(const struct hfs_fork *fork)
{
    return &hfs_of(fork->volume)->trees[EXTENTS_TREE];
}

static uint32_t end_of(const struct group *group)
{
    uint32_t end = group->position;
    for (size_t i = 0; i < EXTENTS_IN_RECORD; i++)
        end += extent_at(group->extents, i).count;
    return end;
}

static void take_first(const struct hfs_fork *fork, struct group *group)
{
    group->position = 0;
    group->extents = fork->first;
    group->is_in_tree = false;
}

/* Takes the record at the group's cursor. Returns whether it is this fork's, and has that unit. */
static bool take_record(const struct hfs_fork *fork, uint32_t unit, struct group *group)
{
    uint8_t room[EXTENTS_KEY_SIZE];
    group->position = get_be16(group->cursor.key, KEY_POSITION);
    group->extents = group->cursor.data;
    group->is_in_tree = true;
    return span_equal(group->cursor.key,
                      hfs_extents_key(fork->id, fork->which, group->position, room)) &&
           unit >= group->position && unit < end_of(group);
}

static bool find_group(const struct hfs_fork *fork, uint32_t unit, struct group *group)
{
    uint8_t room[EXTENTS_KEY_SIZE];
    take_first(fork, group);
    if (unit < end_of(group))
        return true;
    return fork->id != EXTENTS_ID &&
           btree_floor(tree_of(fork), hfs_extents_key(fork->id, fork->which, unit, room),
                       &group->cursor) &&
           take_record(fork, unit, group);
}

/* Slow, but it needs no index. */
static bool salvage_group(const struct hfs_fork *fork, uint32_t unit, struct group *group)
{
    LOCAL_SURVEY(survey);
    if (fork->id == EXTENTS_ID || !btree_survey(tree_of(fork), &survey) || !survey.fault)
        return false;
    for (size_t leaf = 0; leaf < BUFFER_COUNT(&survey.leaves, uint32_t); leaf++) {
        if (!btree_load_leaf(tree_of(fork), BUFFER_ITEMS(&survey.leaves, uint32_t)[leaf],
                             &group->cursor))
            continue;
        for (size_t i = 0; btree_select(&group->cursor, i); i++)
            if (take_record(fork, unit, group))
                return true;
    }
    return false;
}

/* The extents may hold more or less than the owner's record says. */
static bool find_last_group(const struct hfs_fork *fork, struct group *group)
{
    struct btree_cursor next;
    uint8_t room[EXTENTS_KEY_SIZE];
    uint32_t stated = get_be32(fork->room, 0) / hfs_of(fork->volume)->unit_size;
    if (!stated || !find_group(fork, stated - 1, group))
        take_first(fork, group);
    while (fork->id != EXTENTS_ID && end_of(group) > group->position) {
        uint32_t end = end_of(group);
        if (!btree_find(tree_of(fork), hfs_extents_key(fork->id, fork->which, end, room), &next))
            return fork->volume->error->code == ENOENT;
        if (!btree_load_leaf(tree_of(fork), next.leaf.number, &group->cursor) ||
            !btree_select(&group->cursor, next.index))
            return false;
        if (!take_record(fork, end, group))
            break;
    }
    return true;
}

/* ---- Its bytes ---- */

static bool transfer(const struct hfs_fork *fork, uint64_t offset, struct span bytes,
                     bool (*move)(struct device *, uint64_t, struct span))
{
    struct volume *volume = fork->volume;
    const struct hfs *hfs = hfs_of(volume);
    struct group group;
    while (bytes.size) {
        uint32_t unit = (uint32_t)(offset / hfs->unit_size);
        if (!find_group(fork, unit, &group) && !salvage_group(fork, unit, &group))
            return fail(volume->error, EIO, "its extents end before it does");
        uint64_t skipped = offset - (uint64_t)group.position * hfs->unit_size;
        for (size_t i = 0; i < EXTENTS_IN_RECORD && bytes.size; i++) {
            struct extent extent = extent_at(group.extents, i);
            uint64_t size = (uint64_t)extent.count * hfs->unit_size;
            struct span piece = span_slice(bytes, 0, size - MIN(size, skipped));
            if (piece.size && extent.start + extent.count > hfs->units)
                return fail(volume->error, EIO, "one of its extents is outside the volume");
            if (piece.size &&
                !move(volume->device, hfs_unit_offset(hfs, extent.start) + skipped, piece))
                return false;
            skipped -= MIN(size, skipped);
            offset += piece.size;
            bytes = span_from(bytes, piece.size);
        }
    }
    return true;
}

bool hfs_fork_read(const struct hfs_fork *fork, uint64_t offset, struct span into)
{
    return transfer(fork, offset, into, device_read);
}

bool hfs_fork_write(const struct hfs_fork *fork, uint64_t offset, struct span bytes)
{
    return transfer(fork, offset, bytes, device_write);
}

bool hfs_fork_clear(const struct hfs_fork *fork, uint64_t start, uint64_t end)
{
    uint8_t bytes[32 * 1024];
    for (; start < end; start += sizeof bytes) {
        struct span piece = span_slice(SPAN(bytes), 0, end - start);
        if (!hfs_fork_read(fork, start, piece))
            return false;
        if (span_is_zero(piece))
            continue;
        span_clear(piece);
        if (!hfs_fork_write(fork, start, piece))
            return false;
    }
    return true;
}

/* ---- Its size ---- */

static size_t used_in(const struct group *group)
{
    size_t used = EXTENTS_IN_RECORD;
    while (used && !extent_at(group->extents, used - 1).count)
        used--;
    return used;
}

static struct extent last_in(const struct group *group)
{
    return used_in(group) ? extent_at(group->extents, used_in(group) - 1) : (struct extent){0};
}

static void put_extent(struct span extents, size_t index, struct extent extent)
{
    put_be16(extents, 4 * index, extent.count ? extent.start : 0);
    put_be16(extents, 4 * index + 2, extent.count);
}

static void set_room(const struct hfs_fork *fork, uint32_t units)
{
    put_be32(fork->room, 0, (uint64_t)units * hfs_of(fork->volume)->unit_size);
}

static bool save_group(const struct hfs_fork *fork, struct group *group)
{
    set_room(fork, end_of(group));
    if (!group->is_in_tree)
        return true;
    return used_in(group) ? btree_put_back(tree_of(fork), &group->cursor)
                          : btree_remove(tree_of(fork), group->cursor.key);
}

static bool append_to(const struct hfs_fork *fork, struct group *group, struct extent extent)
{
    uint8_t key[EXTENTS_KEY_SIZE];
    uint8_t record[EXTENT_RECORD_SIZE] = {0};
    struct extent last = last_in(group);
    size_t used = used_in(group);
    if (used && last.start + last.count == extent.start) {
        put_extent(group->extents, used - 1,
                   (struct extent){last.start, last.count + extent.count});
        return save_group(fork, group);
    }
    if (used < EXTENTS_IN_RECORD) {
        put_extent(group->extents, used, extent);
        return save_group(fork, group);
    }
    if (fork->id == EXTENTS_ID)
        return fail(fork->volume->error, ENOSPC,
                    "the extents file is full: the disk's free space is in too many pieces");
    put_extent(SPAN(record), 0, extent);
    set_room(fork, end_of(group) + extent.count);
    return btree_insert(tree_of(fork), hfs_extents_key(fork->id, fork->which, end_of(group), key),
                        SPAN(record));
}

bool hfs_fork_append(const struct hfs_fork *fork, struct extent extent)
{
    struct group group;
    return find_last_group(fork, &group) && append_to(fork, &group, extent);
}

bool hfs_fork_extend(const struct hfs_fork *fork, uint64_t size)
{
    struct volume *volume = fork->volume;
    const struct hfs *hfs = hfs_of(volume);
    uint64_t units = DIVIDE_UP(size, hfs->unit_size);
    struct group group;
    struct extent got;
    if (units * hfs->unit_size > INT32_MAX)
        return fail(volume->error, EFBIG, "an HFS fork holds less than 2 GB");
    while (find_last_group(fork, &group)) {
        uint32_t held = end_of(&group);
        struct extent last = last_in(&group);
        set_room(fork, held);
        if (held >= units)
            return true;
        if (units - held > hfs->free_units)
            return fail(volume->error, ENOSPC, "the disk is full");
        if (!hfs_allocate(volume, last.start + last.count, (uint32_t)units - held, &got) ||
            !append_to(fork, &group, got))
            break;
        if (held + got.count == units)
            return true;
    }
    return false;
}

bool hfs_fork_trim(const struct hfs_fork *fork, uint64_t size)
{
    struct hfs *hfs = hfs_of(fork->volume);
    uint64_t units = DIVIDE_UP(size, hfs->unit_size);
    struct group group;
    while (find_last_group(fork, &group)) {
        if (end_of(&group) <= units) {
            set_room(fork, end_of(&group));
            return true;
        }
        while (end_of(&group) > units && used_in(&group)) {
            struct extent last = last_in(&group);
            uint32_t cut = (uint32_t)MIN(last.count, end_of(&group) - units);
            last.count -= cut;
            put_extent(group.extents, used_in(&group) - 1, last);
            hfs_mark(hfs, (struct extent){last.start + last.count, cut}, false);
        }
        if (!save_group(fork, &group))
            break;
    }
    return false;
}
