#include "fs/prodos/prodos.h"

/* A fork, with the index block that was last used at each level. */
struct map {
    struct volume *volume;
    struct prodos_fork *fork;
    uint32_t loaded[TREE + 1];
    uint8_t index[TREE + 1][BLOCK_SIZE];
    bool has_true_holes; /* it is known that no index block was wiped */
};

static const uint8_t ZEROS[BLOCK_SIZE];

uint32_t prodos_fork_capacity(unsigned storage)
{
    return storage == SEEDLING  ? 1
           : storage == SAPLING ? POINTERS_PER_INDEX
                                : POINTERS_PER_INDEX * POINTERS_PER_MASTER_INDEX;
}

static size_t slot_for(unsigned level, uint32_t number)
{
    return level == TREE ? number / POINTERS_PER_INDEX : number % POINTERS_PER_INDEX;
}

static bool load_index(struct map *map, unsigned level, uint32_t block)
{
    if (map->loaded[level] != block &&
        !prodos_read_block(map->volume, block, SPAN(map->index[level])))
        return false;
    map->loaded[level] = block;
    return true;
}

/* Finds the fork's block of this number. 0 is a hole. */
static bool look_up(struct map *map, uint32_t number, uint32_t *block)
{
    *block = number < prodos_fork_capacity(map->fork->storage) ? map->fork->key : 0;
    for (unsigned level = map->fork->storage; level > SEEDLING && *block; level--) {
        if (!load_index(map, level, *block))
            return false;
        *block = get_pointer(SPAN(map->index[level]), slot_for(level, number));
    }
    return true;
}

static bool take_block(struct map *map, uint32_t *block)
{
    map->fork->blocks++;
    return prodos_allocate(map->volume, block);
}

static void give_back(struct map *map, uint32_t *block)
{
    map->fork->blocks -= map->fork->blocks > 0;
    prodos_set_free(map->volume, *block, true);
    *block = 0;
}

static bool new_index(struct map *map, unsigned level, uint32_t *block)
{
    if (!take_block(map, block))
        return false;
    span_clear(SPAN(map->index[level]));
    map->loaded[level] = *block;
    return true;
}

/* Stores one block of data under `*pointer`, or with none makes a hole. Index blocks come and go
 * as they are needed. */
static bool store_under(struct map *map, unsigned level, uint32_t *pointer, uint32_t number,
                        struct span data)
{
    if (!*pointer && !data.size)
        return true;
    if (level == SEEDLING) {
        if (data.size)
            return (*pointer || take_block(map, pointer)) &&
                   prodos_write_block(map->volume, *pointer, data);
        give_back(map, pointer);
        return true;
    }
    if (!(*pointer ? load_index(map, level, *pointer) : new_index(map, level, pointer)))
        return false;
    struct span index = SPAN(map->index[level]);
    uint32_t before = get_pointer(index, slot_for(level, number));
    uint32_t child = before;
    if (!store_under(map, level - 1, &child, number, data))
        return false;
    put_pointer(index, slot_for(level, number), child);
    if (!child && span_is_zero(index)) {
        map->loaded[level] = 0;
        give_back(map, pointer);
        return true;
    }
    return child == before || prodos_write_block(map->volume, *pointer, index);
}

static bool store(struct map *map, uint32_t number, struct span data)
{
    return store_under(map, map->fork->storage, &map->fork->key, number, data);
}

/* Puts index blocks on top until the fork can be `size` bytes long. */
static bool deepen(struct map *map, uint32_t size)
{
    struct prodos_fork *fork = map->fork;
    while (block_offset(prodos_fork_capacity(fork->storage)) < size) {
        uint32_t below = fork->key;
        unsigned level = ++fork->storage;
        if (!below)
            continue;
        if (!new_index(map, level, &fork->key))
            return false;
        put_pointer(SPAN(map->index[level]), 0, below);
        if (!prodos_write_block(map->volume, fork->key, SPAN(map->index[level])))
            return false;
    }
    return true;
}

/* Frees the blocks from `keep` on, and the levels that `keep` blocks do not need. */
static bool prune(struct map *map, uint32_t keep)
{
    struct prodos_fork *fork = map->fork;
    for (uint32_t number = keep; number < prodos_fork_capacity(fork->storage) && fork->key;
         number++)
        if (!store(map, number, NO_SPAN))
            return false;
    for (; fork->storage > SEEDLING && keep <= prodos_fork_capacity(fork->storage - 1);
         fork->storage--) {
        if (!fork->key)
            continue;
        if (!load_index(map, fork->storage, fork->key))
            return false;
        give_back(map, &fork->key);
        map->loaded[fork->storage] = 0;
        fork->key = get_pointer(SPAN(map->index[fork->storage]), 0);
    }
    return true;
}

/* Puts `bytes` at `offset` within one block, and keeps the rest of it. */
static bool patch(struct map *map, uint32_t offset, struct span bytes, bool sparse)
{
    uint8_t whole[BLOCK_SIZE];
    uint32_t number = offset / BLOCK_SIZE;
    if (bytes.size < BLOCK_SIZE) {
        uint32_t block;
        span_clear(SPAN(whole));
        if (!look_up(map, number, &block) ||
            (block && !prodos_read_block(map->volume, block, SPAN(whole))))
            return false;
        span_put(SPAN(whole), offset % BLOCK_SIZE, bytes);
        bytes = SPAN(whole);
    }
    return store(map, number, sparse && number > 0 && span_is_zero(bytes) ? NO_SPAN : bytes);
}

static bool fill(struct map *map, uint32_t first, uint32_t end)
{
    for (uint32_t number = first; number < end; number++) {
        uint32_t block;
        if (!look_up(map, number, &block) || (!block && !store(map, number, SPAN(ZEROS))))
            return false;
    }
    return true;
}

static uint32_t blocks_for(uint32_t size)
{
    return MAX(DIVIDE_UP(size, BLOCK_SIZE), 1);
}

/* ProDOS 8 frees block 0 of the disk when it deletes a file whose first block is a hole. */
static bool make_regular(struct map *map, uint32_t size)
{
    return fill(map, 0, 1) && deepen(map, MAX(size, map->fork->eof));
}

static bool resize(struct map *map, uint32_t size, bool sparse)
{
    /* Whatever lies past the shorter of the two ends must not show as the fork grows. */
    uint32_t kept = MIN(size, map->fork->eof);
    struct span tail = span_from(SPAN(ZEROS), kept % BLOCK_SIZE);
    map->fork->eof = size;
    return prune(map, blocks_for(kept)) && make_regular(map, size) &&
           ((kept > 0 && tail.size == BLOCK_SIZE) || patch(map, kept, tail, sparse)) &&
           (sparse || fill(map, blocks_for(kept), blocks_for(size)));
}

bool prodos_fork_resize(struct volume *volume, struct prodos_fork *fork, uint32_t size, bool sparse)
{
    return resize(&(struct map){.volume = volume, .fork = fork}, size, sparse);
}

bool prodos_fork_write(struct volume *volume, struct prodos_fork *fork, uint32_t offset,
                       struct span bytes, bool sparse)
{
    struct map map = {.volume = volume, .fork = fork};
    uint32_t end = offset + (uint32_t)bytes.size;
    if ((offset > fork->eof && !resize(&map, offset, sparse)) || !make_regular(&map, end))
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
    return make_regular(&map, 0) && (sparse || fill(&map, 0, blocks_for(fork->eof)));
}

bool prodos_fork_free(struct volume *volume, struct prodos_fork *fork)
{
    fork->eof = 0;
    if (!prune(&(struct map){.volume = volume, .fork = fork}, 0))
        return false;
    fork->blocks = 0;
    return true;
}

/* Fails with EIO if the hole that was just looked up is the work of damage. */
static bool vouch_for_hole(struct map *map)
{
    bool is_suspect = false;
    for (unsigned level = SAPLING; level <= TREE; level++)
        is_suspect |= map->loaded[level] && prodos_index_is_blank(SPAN(map->index[level]));
    if (!is_suspect || map->has_true_holes)
        return true;

    if (prodos_first_lost_block(map->volume, map->fork) != NOTHING_LOST)
        return fail(map->volume->error, EIO, "one of its index blocks has been wiped");
    map->has_true_holes = true;
    return true;
}

bool prodos_fork_read(struct volume *volume, const struct prodos_fork *fork, uint32_t offset,
                      struct span into)
{
    struct prodos_fork copy = *fork;
    struct map map = {.volume = volume, .fork = &copy};
    while (into.size) {
        /* One read serves each run of neighbouring blocks. */
        uint32_t number = offset / BLOCK_SIZE;
        uint32_t skip = offset % BLOCK_SIZE;
        uint32_t first;
        uint32_t next;
        uint32_t count = 1;
        if (!look_up(&map, number, &first))
            return false;
        if (!first && !vouch_for_hole(&map))
            return false;
        while (first && count * BLOCK_SIZE - skip < into.size &&
               look_up(&map, number + count, &next) && next == first + count)
            count++;

        struct span piece = span_slice(into, 0, count * BLOCK_SIZE - skip);
        if (!first)
            span_clear(piece);
        else if (!prodos_has_blocks(volume, first, count) ||
                 !device_read(volume->device, block_offset(first) + skip, piece))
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
    for (; *offset < fork->eof; *offset += BLOCK_SIZE - *offset % BLOCK_SIZE) {
        uint32_t block;
        if (!look_up(&map, *offset / BLOCK_SIZE, &block))
            return false;

        /* What is lost counts as data, so that a copy tries to read it, and fails. */
        bool is_hole = !block && vouch_for_hole(&map);
        if (is_hole == hole)
            return true;
    }
    *offset = fork->eof;
    return true;
}
