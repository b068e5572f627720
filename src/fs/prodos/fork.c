/* The blocks of a fork: a data block alone (a seedling), those that an index block lists (a
 * sapling), or those under a master index block (a tree). A pointer of 0, at any level, is a hole.
 *
 * A `number` counts the fork's own data blocks from 0, and a `block` is one of the volume's. */
#include "fs/prodos/prodos.h"

#include <assert.h>

/* A fork, with the index block that was last used at each level. */
struct map {
    struct volume *volume;
    struct prodos_fork *fork;
    uint32_t loaded[TREE + 1]; /* which block `index` holds, or 0 */
    uint8_t index[TREE + 1][BLOCK_SIZE];
    bool has_true_holes; /* it is known that no index block was wiped */
};

static const uint8_t ZEROS[BLOCK_SIZE];

/* ---- Finding a block ---- */

uint32_t prodos_fork_capacity(unsigned storage)
{
    if (storage == SEEDLING)
        return 1;
    if (storage == SAPLING)
        return POINTERS_PER_INDEX;
    return POINTERS_PER_INDEX * POINTERS_PER_MASTER_INDEX;
}

static size_t slot_for(unsigned level, uint32_t number)
{
    return level == TREE ? number / POINTERS_PER_INDEX : number % POINTERS_PER_INDEX;
}

static bool load_index(struct map *map, unsigned level, uint32_t block)
{
    if (map->loaded[level] == block)
        return true;
    if (!prodos_read_block(map->volume, block, SPAN(map->index[level])))
        return false;

    map->loaded[level] = block;
    return true;
}

/* Finds the fork's block of this number. 0 is a hole. */
static bool look_up(struct map *map, uint32_t number, uint32_t *block)
{
    const struct prodos_fork *fork = map->fork;
    *block = number < prodos_fork_capacity(fork->storage) ? fork->key : 0;

    for (unsigned level = fork->storage; level > SEEDLING && *block; level--) {
        if (!load_index(map, level, *block))
            return false;
        *block = get_pointer(SPAN(map->index[level]), slot_for(level, number));
    }
    return true;
}

/* ---- Storing one ---- */

static bool take_block(struct map *map, uint32_t *block)
{
    map->fork->blocks++;
    return prodos_allocate(map->volume, block);
}

static void give_back(struct map *map, uint32_t *block)
{
    if (map->fork->blocks > 0) /* the entry may have counted too few */
        map->fork->blocks--;

    prodos_set_free(map->volume, *block, true);
    *block = 0;
}

/* Starts an empty index block, which the caller writes. */
static bool new_index(struct map *map, unsigned level, uint32_t *block)
{
    if (!take_block(map, block))
        return false;

    span_clear(SPAN(map->index[level]));
    map->loaded[level] = *block;
    return true;
}

static bool store_data(struct map *map, uint32_t *pointer, struct span data)
{
    if (!data.size) {
        give_back(map, pointer);
        return true;
    }

    if (!*pointer && !take_block(map, pointer))
        return false;
    return prodos_write_block(map->volume, *pointer, data);
}

/* Stores one block of data under `*pointer`, or with none makes a hole. Index blocks come and go
 * as they are needed. */
static bool store_under(struct map *map, unsigned level, uint32_t *pointer, uint32_t number,
                        struct span data)
{
    if (!*pointer && !data.size)
        return true;
    if (level == SEEDLING)
        return store_data(map, pointer, data);

    bool has_index = *pointer ? load_index(map, level, *pointer) : new_index(map, level, pointer);
    if (!has_index)
        return false;

    struct span index = SPAN(map->index[level]);
    size_t slot = slot_for(level, number);
    uint32_t old_child = get_pointer(index, slot);
    uint32_t child = old_child;
    if (!store_under(map, level - 1, &child, number, data))
        return false;
    put_pointer(index, slot, child);

    if (!child && span_is_zero(index)) {
        map->loaded[level] = 0;
        give_back(map, pointer);
        return true;
    }

    if (child == old_child)
        return true;
    return prodos_write_block(map->volume, *pointer, index);
}

static bool store_block(struct map *map, uint32_t number, struct span data)
{
    assert(data.size == 0 || data.size == BLOCK_SIZE);
    return store_under(map, map->fork->storage, &map->fork->key, number, data);
}

static bool make_hole(struct map *map, uint32_t number)
{
    return store_block(map, number, NO_SPAN);
}

/* A hole reads as zeros. */
static bool read_whole_block(struct map *map, uint32_t number, struct span into)
{
    uint32_t block;
    if (!look_up(map, number, &block))
        return false;

    span_clear(into);
    return block ? prodos_read_block(map->volume, block, into) : true;
}

/* Puts `bytes` at `offset` within one block, and keeps the rest of it. */
static bool patch(struct map *map, uint32_t offset, struct span bytes, bool sparse)
{
    uint8_t whole[BLOCK_SIZE];
    uint32_t number = offset / BLOCK_SIZE;

    if (bytes.size < BLOCK_SIZE) {
        if (!read_whole_block(map, number, SPAN(whole)))
            return false;
        span_put(SPAN(whole), offset % BLOCK_SIZE, bytes);
        bytes = SPAN(whole);
    }

    bool may_be_hole = sparse && number > 0;
    if (may_be_hole && span_is_zero(bytes))
        return make_hole(map, number);
    return store_block(map, number, bytes);
}

/* ---- Changing a fork's shape ---- */

/* Puts index blocks on top until the fork can be `size` bytes long. */
static bool deepen(struct map *map, uint32_t size)
{
    struct prodos_fork *fork = map->fork;

    while (block_offset(prodos_fork_capacity(fork->storage)) < size) {
        assert(fork->storage < TREE); /* which holds more than LARGEST_EOF */
        fork->storage++;

        uint32_t below = fork->key;
        if (!below)
            continue;
        if (!new_index(map, fork->storage, &fork->key))
            return false;

        struct span index = SPAN(map->index[fork->storage]);
        put_pointer(index, 0, below);
        if (!prodos_write_block(map->volume, fork->key, index))
            return false;
    }
    return true;
}

/* Takes away the top index block, which points to nothing but what is in its first slot. */
static bool drop_level(struct map *map)
{
    struct prodos_fork *fork = map->fork;
    unsigned level = fork->storage;

    if (fork->key) {
        if (!load_index(map, level, fork->key))
            return false;
        give_back(map, &fork->key);
        map->loaded[level] = 0;
        fork->key = get_pointer(SPAN(map->index[level]), 0);
    }

    fork->storage--;
    return true;
}

/* Frees the blocks from `keep` on, and the levels that `keep` blocks do not need. */
static bool prune(struct map *map, uint32_t keep)
{
    struct prodos_fork *fork = map->fork;
    uint32_t capacity = prodos_fork_capacity(fork->storage);

    for (uint32_t number = keep; number < capacity && fork->key; number++)
        if (!make_hole(map, number))
            return false;

    while (fork->storage > SEEDLING && keep <= prodos_fork_capacity(fork->storage - 1))
        if (!drop_level(map))
            return false;
    return true;
}

/* Gives a block of zeros to each hole from `first` up to `end`. */
static bool fill_holes(struct map *map, uint32_t first, uint32_t end)
{
    for (uint32_t number = first; number < end; number++) {
        uint32_t block;
        if (!look_up(map, number, &block))
            return false;
        if (!block && !store_block(map, number, SPAN(ZEROS)))
            return false;
    }
    return true;
}

/* Even an empty fork has one. */
static uint32_t blocks_for(uint32_t size)
{
    return MAX(DIVIDE_UP(size, BLOCK_SIZE), 1);
}

/* Gives the fork a storage type that reaches both `size` and its EOF, and a first block: ProDOS 8
 * frees block 0 of the disk when it deletes a file whose first block is a hole. */
static bool make_regular(struct map *map, uint32_t size)
{
    if (!fill_holes(map, 0, 1))
        return false;
    return deepen(map, MAX(size, map->fork->eof));
}

/* Clears what follows the first `size` bytes in the last block that they need. */
static bool clear_tail(struct map *map, uint32_t size, bool sparse)
{
    bool fills_last_block = size > 0 && size % BLOCK_SIZE == 0;
    if (fills_last_block)
        return true;
    return patch(map, size, span_from(SPAN(ZEROS), size % BLOCK_SIZE), sparse);
}

static bool resize(struct map *map, uint32_t size, bool sparse)
{
    /* Whatever lies past the shorter of the two ends must not show as the fork grows. */
    uint32_t kept = MIN(size, map->fork->eof);
    map->fork->eof = size;

    if (!prune(map, blocks_for(kept)))
        return false;
    if (!make_regular(map, size))
        return false;
    if (!clear_tail(map, kept, sparse))
        return false;

    return sparse ? true : fill_holes(map, blocks_for(kept), blocks_for(size));
}

bool prodos_fork_resize(struct volume *volume, struct prodos_fork *fork, uint32_t size, bool sparse)
{
    struct map map = {.volume = volume, .fork = fork};
    return resize(&map, size, sparse);
}

bool prodos_fork_write(struct volume *volume, struct prodos_fork *fork, uint32_t offset,
                       struct span bytes, bool sparse)
{
    struct map map = {.volume = volume, .fork = fork};
    uint32_t end = offset + (uint32_t)bytes.size;

    if (offset > fork->eof && !resize(&map, offset, sparse))
        return false;
    if (!make_regular(&map, end))
        return false;
    fork->eof = MAX(fork->eof, end);

    while (bytes.size) {
        struct span piece = span_slice(bytes, 0, BLOCK_SIZE - offset % BLOCK_SIZE);
        if (!patch(&map, offset, piece, sparse))
            return false;

        offset += (uint32_t)piece.size;
        bytes = span_from(bytes, piece.size);
    }
    return true;
}

bool prodos_fork_fill(struct volume *volume, struct prodos_fork *fork, bool sparse)
{
    struct map map = {.volume = volume, .fork = fork};
    if (!make_regular(&map, 0))
        return false;
    return sparse ? true : fill_holes(&map, 0, blocks_for(fork->eof));
}

bool prodos_fork_free(struct volume *volume, struct prodos_fork *fork)
{
    struct map map = {.volume = volume, .fork = fork};

    fork->eof = 0;
    if (!prune(&map, 0))
        return false;

    fork->blocks = 0;
    return true;
}

/* ---- Deleting ---- */

void prodos_swap_index(struct span index)
{
    for (size_t slot = 0; slot < POINTERS_PER_INDEX; slot++) {
        uint32_t pointer = get_pointer(index, slot);
        put_pointer(index, slot, (pointer & UINT8_MAX) << 8 | pointer >> 8);
    }
}

static bool delete_under(struct volume *volume, unsigned level, uint32_t block)
{
    if (!block)
        return true;

    prodos_set_free(volume, block, true);
    if (level == SEEDLING)
        return true;

    uint8_t index[BLOCK_SIZE];
    if (!prodos_read_block(volume, block, SPAN(index)))
        return false;
    for (uint32_t slot = 0; slot < pointers_at(level); slot++)
        if (!delete_under(volume, level - 1, get_pointer(SPAN(index), slot)))
            return false;

    prodos_swap_index(SPAN(index));
    return prodos_write_block(volume, block, SPAN(index));
}

bool prodos_fork_delete(struct volume *volume, const struct prodos_fork *fork)
{
    if (!is_fork_storage(fork->storage))
        return true;
    return delete_under(volume, fork->storage, fork->key);
}

/* ---- Reading ---- */

static bool holds_blank_index(const struct map *map)
{
    for (unsigned level = SAPLING; level <= TREE; level++)
        if (map->loaded[level] && prodos_index_is_blank(SPAN(map->index[level])))
            return true;
    return false;
}

/* Fails with EIO if the hole that was just looked up is the work of damage. */
static bool verify_hole(struct map *map)
{
    if (map->has_true_holes || !holds_blank_index(map))
        return true;
    if (prodos_first_lost_block(map->volume, map->fork) != NOTHING_LOST)
        return fail(map->volume->error, EIO, "one of its index blocks has been wiped");

    map->has_true_holes = true;
    return true;
}

/* How many of the fork's blocks, up to `most`, are neighbours on the disk. The first has this
 * number, and is at `first`. */
static uint32_t run_length(struct map *map, uint32_t number, uint32_t first, size_t most)
{
    uint32_t count = 1;

    for (; count < most; count++) {
        uint32_t next;
        if (!look_up(map, number + count, &next))
            break; /* it fails again when the read gets there */
        if (next != first + count)
            break;
    }
    return count;
}

/* Reads one hole, or one run of neighbouring blocks, and cuts `into` to what that has filled. */
static bool read_run(struct map *map, uint32_t offset, struct span *into)
{
    uint32_t number = offset / BLOCK_SIZE;
    uint32_t skip = offset % BLOCK_SIZE;
    uint32_t first;
    if (!look_up(map, number, &first))
        return false;

    if (!first) {
        if (!verify_hole(map))
            return false;
        *into = span_slice(*into, 0, BLOCK_SIZE - skip);
        span_clear(*into);
        return true;
    }

    uint32_t count = run_length(map, number, first, DIVIDE_UP(skip + into->size, BLOCK_SIZE));
    if (!prodos_has_blocks(map->volume, first, count))
        return false;

    *into = span_slice(*into, 0, count * BLOCK_SIZE - skip);
    return device_read(map->volume->device, block_offset(first) + skip, *into);
}

bool prodos_fork_read(struct volume *volume, const struct prodos_fork *fork, uint32_t offset,
                      struct span into)
{
    struct prodos_fork copy = *fork;
    struct map map = {.volume = volume, .fork = &copy};

    while (into.size) {
        struct span piece = into;
        if (!read_run(&map, offset, &piece))
            return false;

        offset += (uint32_t)piece.size;
        into = span_from(into, piece.size);
    }
    return true;
}

bool prodos_fork_seek(struct volume *volume, const struct prodos_fork *fork, bool hole,
                      uint32_t *offset)
{
    struct prodos_fork copy = *fork;
    struct map map = {.volume = volume, .fork = &copy};

    while (*offset < fork->eof) {
        uint32_t number = *offset / BLOCK_SIZE;
        uint32_t block;
        if (!look_up(&map, number, &block))
            return false;

        /* What is lost counts as data, so that a copy tries to read it, and fails. */
        bool is_hole = !block && verify_hole(&map);
        if (is_hole == hole)
            return true;
        *offset = (number + 1) * BLOCK_SIZE;
    }

    *offset = fork->eof;
    return true;
}
