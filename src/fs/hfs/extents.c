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
    return order_of(sort_value(a), sort_value(b));
}

static bool is_valid(struct span key, struct span data)
{
    return key.size == EXTENTS_KEY_SIZE && data.size >= EXTENT_RECORD_SIZE;
}

const struct btree_kind hfs_extents_kind = {
    .name = "extents file",
    .key_size = EXTENTS_KEY_SIZE,
    .compare = compare_keys,
    .is_valid = is_valid,
    .transfer = hfs_transfer_node,
    .grow = hfs_grow_tree,
};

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
    size_t extents_field = FILE_EXTENTS + (size_t)which * EXTENT_RECORD_SIZE;
    return (struct hfs_fork){
        .volume = volume,
        .id = get_be32(record, FILE_ID),
        .which = which,
        .first = span_slice(record, extents_field, EXTENT_RECORD_SIZE),
        .room = span_slice(record, room_field(which), sizeof(uint32_t)),
    };
}

struct hfs_fork hfs_fork_of_tree(struct volume *volume, enum tree_number tree)
{
    struct span mdb = hfs_mdb(volume);
    return (struct hfs_fork){
        .volume = volume,
        .id = EXTENTS_ID + tree,
        .which = DATA_FORK,
        .first = span_slice(mdb, tree_extents_field(tree), EXTENT_RECORD_SIZE),
        .room = span_slice(mdb, tree_size_field(tree), sizeof(uint32_t)),
    };
}

/* ---- Finding ---- */

static struct btree *tree_of(const struct hfs_fork *fork)
{
    return &hfs_of(fork->volume)->trees[EXTENTS_TREE];
}

/* The extents file cannot keep extents of its own in itself. */
static bool may_overflow(const struct hfs_fork *fork)
{
    return fork->id != EXTENTS_ID;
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
    group->position = get_be16(group->cursor.key, KEY_POSITION);
    group->extents = group->cursor.data;
    group->is_in_tree = true;

    uint8_t room[EXTENTS_KEY_SIZE];
    struct span own_key = hfs_extents_key(fork->id, fork->which, group->position, room);
    if (!span_equal(group->cursor.key, own_key))
        return false;
    return unit >= group->position && unit < end_of(group);
}

static bool find_group(const struct hfs_fork *fork, uint32_t unit, struct group *group)
{
    take_first(fork, group);
    if (unit < end_of(group))
        return true;
    if (!may_overflow(fork))
        return false;

    uint8_t room[EXTENTS_KEY_SIZE];
    struct span key = hfs_extents_key(fork->id, fork->which, unit, room);
    if (!btree_floor(tree_of(fork), key, &group->cursor))
        return false;
    return take_record(fork, unit, group);
}

/* Slow, but it needs no index. */
static bool salvage_group(const struct hfs_fork *fork, uint32_t unit, struct group *group)
{
    LOCAL_SURVEY(survey);

    if (!may_overflow(fork))
        return false;
    if (!btree_survey(tree_of(fork), &survey) || !survey.fault)
        return false;

    for (size_t leaf = 0; leaf < surveyed_leaf_count(&survey); leaf++) {
        if (!btree_load_leaf(tree_of(fork), surveyed_leaf(&survey, leaf), &group->cursor))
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
    uint32_t stated = get_be32(fork->room, 0) / hfs_of(fork->volume)->unit_size;
    if (!stated || !find_group(fork, stated - 1, group))
        take_first(fork, group);

    while (may_overflow(fork) && end_of(group) > group->position) {
        struct btree_cursor next;
        uint8_t room[EXTENTS_KEY_SIZE];
        uint32_t end = end_of(group);
        if (!btree_find(tree_of(fork), hfs_extents_key(fork->id, fork->which, end, room), &next))
            return fork->volume->error->code == ENOENT;

        /* A cursor cannot be copied, so the leaf is read again. */
        if (!btree_load_leaf(tree_of(fork), next.leaf.number, &group->cursor))
            return false;
        if (!btree_select(&group->cursor, next.index))
            return false;
        if (!take_record(fork, end, group))
            break;
    }
    return true;
}

/* ---- Its bytes ---- */

typedef bool byte_mover(struct device *device, uint64_t offset, struct span bytes);

/* Moves as many of `bytes` as lie in a group's extents, and takes those off its front. */
static bool transfer_in_group(struct volume *volume, const struct group *group, uint64_t offset,
                              struct span *bytes, byte_mover *move)
{
    const struct hfs *hfs = hfs_of(volume);
    uint64_t skipped = offset - (uint64_t)group->position * hfs->unit_size;

    for (size_t i = 0; i < EXTENTS_IN_RECORD && bytes->size; i++) {
        struct extent extent = extent_at(group->extents, i);
        uint64_t size = (uint64_t)extent.count * hfs->unit_size;
        if (skipped >= size) {
            skipped -= size;
            continue;
        }
        if (extent.start + extent.count > hfs->units)
            return fail(volume->error, EIO, "one of its extents is outside the volume");

        struct span piece = span_slice(*bytes, 0, size - skipped);
        if (!move(volume->device, hfs_unit_offset(hfs, extent.start) + skipped, piece))
            return false;

        *bytes = span_from(*bytes, piece.size);
        skipped = 0;
    }
    return true;
}

static bool transfer(const struct hfs_fork *fork, uint64_t offset, struct span bytes,
                     byte_mover *move)
{
    struct volume *volume = fork->volume;
    uint64_t end = offset + bytes.size;

    while (bytes.size) {
        struct group group;
        uint64_t at = end - bytes.size;
        uint32_t unit = (uint32_t)(at / hfs_of(volume)->unit_size);

        if (!find_group(fork, unit, &group) && !salvage_group(fork, unit, &group))
            return fail(volume->error, EIO, "its extents end before it does");
        if (!transfer_in_group(volume, &group, at, &bytes, move))
            return false;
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
    size_t used = used_in(group);
    return used ? extent_at(group->extents, used - 1) : (struct extent){0};
}

static void put_extent(struct span extents, size_t index, struct extent extent)
{
    put_be16(extents, EXTENT_STEP * index, extent.count ? extent.start : 0);
    put_be16(extents, EXTENT_STEP * index + EXTENT_COUNT, extent.count);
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
    if (!used_in(group))
        return btree_remove(tree_of(fork), group->cursor.key);
    return btree_put_back(tree_of(fork), &group->cursor);
}

/* Adds a record with one extent, after the `position` units that the fork has. */
static bool add_group(const struct hfs_fork *fork, uint32_t position, struct extent extent)
{
    uint8_t room[EXTENTS_KEY_SIZE];
    uint8_t record[EXTENT_RECORD_SIZE] = {0};

    if (!may_overflow(fork))
        return fail(fork->volume->error, ENOSPC,
                    "the extents file is full: the disk's free space is in too many pieces");

    struct span key = hfs_extents_key(fork->id, fork->which, position, room);
    put_extent(SPAN(record), 0, extent);
    set_room(fork, position + extent.count);
    return btree_insert(tree_of(fork), key, SPAN(record));
}

static bool append_to(const struct hfs_fork *fork, struct group *group, struct extent extent)
{
    struct extent last = last_in(group);
    size_t used = used_in(group);

    bool continues_last = used && last.start + last.count == extent.start;
    if (continues_last) {
        last.count += extent.count;
        put_extent(group->extents, used - 1, last);
        return save_group(fork, group);
    }
    if (used < EXTENTS_IN_RECORD) {
        put_extent(group->extents, used, extent);
        return save_group(fork, group);
    }
    return add_group(fork, end_of(group), extent);
}

bool hfs_fork_append(const struct hfs_fork *fork, struct extent extent)
{
    struct group group;

    if (!find_last_group(fork, &group))
        return false;
    return append_to(fork, &group, extent);
}

bool hfs_fork_add_piece(const struct hfs_fork *fork, uint32_t units)
{
    struct extent piece;

    if (!hfs_allocate(fork->volume, 0, units, &piece))
        return false;
    return hfs_fork_append(fork, piece);
}

bool hfs_fork_extend(const struct hfs_fork *fork, uint64_t size)
{
    struct volume *volume = fork->volume;
    const struct hfs *hfs = hfs_of(volume);
    uint64_t units = DIVIDE_UP(size, hfs->unit_size);

    if (units * hfs->unit_size > INT32_MAX)
        return fail(volume->error, EFBIG, "an HFS fork holds less than 2 GB");

    for (;;) {
        struct group group;
        if (!find_last_group(fork, &group))
            return false;

        uint32_t held = end_of(&group);
        set_room(fork, held);
        if (held >= units)
            return true;

        uint32_t wanted = (uint32_t)units - held;
        if (wanted > hfs->free_units)
            return fail(volume->error, ENOSPC, "the disk is full");

        struct extent last = last_in(&group);
        struct extent got;
        if (!hfs_allocate(volume, last.start + last.count, wanted, &got))
            return false;
        if (!append_to(fork, &group, got))
            return false;
        if (got.count == wanted)
            return true;
    }
}

/* Frees what a group holds beyond the fork's first `units`. */
static void trim_group(struct hfs *hfs, struct group *group, uint64_t units)
{
    while (end_of(group) > units && used_in(group)) {
        struct extent last = last_in(group);
        uint32_t cut = (uint32_t)MIN(last.count, end_of(group) - units);

        last.count -= cut;
        put_extent(group->extents, used_in(group) - 1, last);
        hfs_mark(hfs, (struct extent){last.start + last.count, cut}, false);
    }
}

bool hfs_fork_trim(const struct hfs_fork *fork, uint64_t size)
{
    struct hfs *hfs = hfs_of(fork->volume);
    uint64_t units = DIVIDE_UP(size, hfs->unit_size);

    for (;;) {
        struct group group;
        if (!find_last_group(fork, &group))
            return false;

        if (end_of(&group) <= units) {
            set_room(fork, end_of(&group));
            return true;
        }

        trim_group(hfs, &group, units);
        if (!save_group(fork, &group))
            return false;
    }
}
