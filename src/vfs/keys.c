#include "vfs/keys.h"

uint32_t key_of(const struct keys *keys, const struct node *node)
{
    return BUFFER_ITEMS(&keys->by_id, uint32_t)[node->id];
}

/* The slot that has the key, or else the empty one that would. Half of them stay empty. */
static struct node **slot_for(const struct keys *keys, uint32_t key)
{
    struct node **slots = BUFFER_ITEMS(&keys->slots, struct node *);
    size_t count = BUFFER_COUNT(&keys->slots, struct node *);

    size_t at = key % count;
    while (slots[at] && key_of(keys, slots[at]) != key)
        at = (at + 1) % count;
    return &slots[at];
}

struct node *keys_find(const struct keys *keys, uint32_t key)
{
    return *slot_for(keys, key);
}

static uint32_t hash_path(const struct keys *keys, const struct node *node)
{
    if (!node->parent)
        return 0;

    uint32_t hash = (key_of(keys, node->parent) ^ '/') * 0x9E3779B1U;
    for (const char *at = node_name(node); *at; at++)
        hash = (hash ^ (uint8_t)*at) * 0x01000193U;
    return hash;
}

bool keys_give(struct keys *keys, const struct tree *tree)
{
    buffer_resize(&keys->by_id, (size_t)(tree->last_id + 1) * sizeof(uint32_t));
    buffer_resize(&keys->slots, (size_t)(2 * tree->last_id + 1) * sizeof(struct node *));
    if (keys->by_id.failed || keys->slots.failed)
        return false;

    FOR_EACH_NODE (node, tree->root) {
        uint32_t key = hash_path(keys, node);
        while (keys_find(keys, key))
            key++;

        BUFFER_ITEMS(&keys->by_id, uint32_t)[node->id] = key;
        *slot_for(keys, key) = node;
    }
    return true;
}

void keys_free(struct keys *keys)
{
    buffer_free(&keys->by_id);
    buffer_free(&keys->slots);
}
