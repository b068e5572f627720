#include "volume/tree.h"

#include "base/charset.h"
#include "volume/script.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

/* A node as it was when the transaction first changed it. */
struct snapshot {
    struct node *node, *parent;
    struct label *label, *alias;
    struct entry entry;
};

/* ---- The index of names ---- */

int32_t tree_next_folded(const struct node *folder, struct span *name)
{
    int32_t character = utf8_next(name);

    /* A byte that has two spellings is the same byte in both. */
    int32_t byte = name_byte(character);
    if (byte >= 0)
        character = roman_to_unicode((uint8_t)byte);

    return folder->volume->filesystem->fold(character);
}

/* FNV-1a, seeded by the folder, with the high bits folded into those that choose a bucket. */
uint32_t tree_hash_name(const struct node *folder, const char *name)
{
    const uint32_t golden_ratio = 0x9E3779B1;
    const uint32_t fnv_prime = 0x01000193;

    uint32_t hash = (uint32_t)folder->id * golden_ratio;
    for (struct span rest = span_of_string(name); rest.size;)
        hash = (hash ^ (uint32_t)tree_next_folded(folder, &rest)) * fnv_prime;
    return hash ^ hash >> 15;
}

bool tree_names_match(const struct node *folder, const char *a, const char *b)
{
    struct span left = span_of_string(a);
    struct span right = span_of_string(b);

    while (left.size && right.size)
        if (tree_next_folded(folder, &left) != tree_next_folded(folder, &right))
            return false;
    return left.size == right.size;
}

bool stored_names_match(const struct node *folder, struct span a, struct span b)
{
    char left[SPELLING_SIZE];
    char right[SPELLING_SIZE];
    name_spell(a, left);
    name_spell(b, right);
    return tree_names_match(folder, left, right);
}

static struct node *find_hashed(const struct tree *tree, const struct node *folder,
                                const char *name, uint32_t hash)
{
    if (!tree->bucket_count)
        return NULL;

    const struct label *label = tree->buckets[hash % tree->bucket_count];
    for (; label; label = label->next_in_bucket) {
        if (label->hash != hash || label->node->parent != folder)
            continue;
        if (tree_names_match(folder, label->text, name))
            return label->node;
    }
    return NULL;
}

struct node *tree_find(const struct tree *tree, const struct node *folder, const char *name)
{
    return tree->bucket_count ? find_hashed(tree, folder, name, tree_hash_name(folder, name))
                              : NULL;
}

static void add_to_bucket(struct tree *tree, struct label *label)
{
    struct label **bucket = &tree->buckets[label->hash % tree->bucket_count];
    label->next_in_bucket = *bucket;
    *bucket = label;
}

static bool resize_index(struct tree *tree, size_t count)
{
    struct label **buckets = calloc(count, sizeof(struct label *));
    if (!buckets)
        return false;

    struct label **old = tree->buckets;
    size_t old_count = tree->bucket_count;
    tree->buckets = buckets;
    tree->bucket_count = count;

    for (size_t i = 0; i < old_count; i++) {
        for (struct label *label = old[i], *next; label; label = next) {
            next = label->next_in_bucket;
            add_to_bucket(tree, label);
        }
    }
    free(old);
    return true;
}

static bool make_room_in_index(struct tree *tree)
{
    enum { FEWEST_BUCKETS = 64, GROWTH = 4 };
    if (tree->label_count < tree->bucket_count)
        return true;
    return resize_index(tree, MAX(tree->bucket_count * GROWTH, FEWEST_BUCKETS));
}

void tree_expect(struct tree *tree, size_t nodes)
{
    /* If this fails, the index still grows as they come. */
    if (tree->label_count + nodes > tree->bucket_count)
        (void)resize_index(tree, 2 * (tree->label_count + nodes));
}

static void index_label(struct tree *tree, struct label *label)
{
    if (!label)
        return;

    add_to_bucket(tree, label);
    tree->label_count++;
}

static void unindex_label(struct tree *tree, const struct label *label)
{
    if (!label)
        return;
    struct label **link = &tree->buckets[label->hash % tree->bucket_count];
    while (*link != label) {
        assert(*link); /* each label of a node in a folder is in the index */
        link = &(*link)->next_in_bucket;
    }

    *link = label->next_in_bucket;
    tree->label_count--;
}

static size_t label_size(size_t length)
{
    return offsetof(struct label, text) + length + 1;
}

/* Also makes room for the label, so that putting it in the index cannot fail. Its hash ties it to
 * one folder, so a node that moves gets new labels. */
static struct label *new_label(struct tree *tree, struct node *node, const char *text,
                               uint32_t hash)
{
    if (!make_room_in_index(tree))
        return NULL;

    size_t length = strlen(text);
    struct label *label = pool_take(&tree->pool, label_size(length));
    if (!label)
        return NULL;

    label->node = node;
    label->hash = hash;
    memcpy(label->text, text, length + 1);
    return label;
}

static void free_label(struct tree *tree, struct label *label)
{
    if (label)
        pool_give_back(&tree->pool, label, label_size(strlen(label->text)));
}

/* ---- Membership ---- */

/* A list that runs out of memory stays as it was, and can still be used. */
static bool list_add(struct buffer *list, struct node *node)
{
    node->index = (uint32_t)BUFFER_COUNT(list, struct node *);
    buffer_append(list, span_of(&node, sizeof(struct node *)));
    bool added = !list->failed;
    list->failed = false;
    return added;
}

/* Does nothing if the node is not in the list. The last node takes over its index. */
static void list_remove(struct buffer *list, const struct node *node)
{
    struct node **nodes = BUFFER_ITEMS(list, struct node *);
    size_t count = BUFFER_COUNT(list, struct node *);
    if (node->index >= count || nodes[node->index] != node)
        return;

    nodes[node->index] = nodes[count - 1];
    nodes[node->index]->index = node->index;
    buffer_resize(list, (count - 1) * sizeof(struct node *));
}

static void unlist_removed(struct tree *tree, const struct node *node)
{
    list_remove(&tree->removed, node);
    list_remove(&tree->unswept, node);
}

static bool join(struct tree *tree, struct node *node, struct node *folder)
{
    if (!list_add(&folder->children, node))
        return false;

    node->parent = folder;
    index_label(tree, node->label);
    index_label(tree, node->alias);
    return true;
}

static void leave(struct tree *tree, struct node *node)
{
    if (!node->parent)
        return;

    list_remove(&node->parent->children, node);
    unindex_label(tree, node->label);
    unindex_label(tree, node->alias);
    node->parent = NULL;
}

static void free_node(struct tree *tree, struct node *node)
{
    if (node->state) {
        assert(tree->keeper_ops); /* only a keeper gives a node state */
        tree->keeper_ops->release(node);
    }

    buffer_free(&node->children);
    free_label(tree, node->label);
    free_label(tree, node->alias);
    pool_give_back(&tree->pool, node, sizeof *node);
}

/* ---- Changes ---- */

bool tree_save(struct tree *tree, struct node *node)
{
    if (!tree->recording || node->snapshot)
        return true;

    struct snapshot snapshot = {node, node->parent, node->label, node->alias, node->entry};
    BUFFER_PUSH(&tree->snapshots, snapshot);
    if (!buffer_check(&tree->snapshots, node->volume->error))
        return false;

    node->snapshot = (uint32_t)BUFFER_COUNT(&tree->snapshots, struct snapshot);
    return true;
}

static bool is_in_snapshot(const struct tree *tree, const struct node *node,
                           const struct label *label)
{
    if (!node->snapshot)
        return false;

    const struct snapshot *saved =
        &BUFFER_ITEMS(&tree->snapshots, struct snapshot)[node->snapshot - 1];
    return label == saved->label || label == saved->alias;
}

/* A label that a snapshot holds is kept until the transaction ends. */
static void replace_label(struct tree *tree, struct node *node, struct label **slot,
                          struct label *label)
{
    if (!is_in_snapshot(tree, node, *slot))
        free_label(tree, *slot);
    *slot = label;
}

struct node *tree_new_node(struct tree *tree, struct volume *volume)
{
    struct node *node = pool_take(&tree->pool, sizeof *node);
    if (!node) {
        (void)fail_memory(volume->error);
        return NULL;
    }
    *node = (struct node){.volume = volume, .id = ++tree->last_id};

    /* Either way, the tree can find it to free it. */
    bool is_listed = tree->recording ? tree_save(tree, node) : list_add(&tree->removed, node);
    if (!is_listed) {
        pool_give_back(&tree->pool, node, sizeof *node);
        (void)fail_memory(volume->error);
        return NULL;
    }
    return node;
}

static bool continues_character(char byte)
{
    return (byte & 0xC0) == 0x80;
}

/* Gives a name a number if it is taken, empty or too long for the host. Returns its hash. */
static uint32_t make_unique(struct tree *tree, struct node *node, const struct node *folder,
                            char spelling[SPELLING_SIZE])
{
    enum { SUFFIX_ROOM = 48 };
    size_t length = strlen(spelling);
    size_t sidecar_room = node->entry.size[RESOURCE_FORK] ? strlen("._") : 0;
    bool suits_host = length > 0 && length <= HOST_NAME_LIMIT - sidecar_room;

    uint32_t hash = tree_hash_name(folder, spelling);
    node->twin = find_hashed(tree, folder, spelling, hash) != NULL;
    if (!node->twin && suits_host)
        return hash;

    length = MIN(length, HOST_NAME_LIMIT - SUFFIX_ROOM);
    while (continues_character(spelling[length]))
        length--;

    /* Small numbers read best, but counting up through thousands of twins would take too long. */
    uint64_t number = 2;
    do {
        snprintf(spelling + length, SUFFIX_ROOM, "~%ju", (uintmax_t)number);
        number = number == 9 ? node->id + 10 : number + 1;
    } while (tree_find(tree, folder, spelling));
    return tree_hash_name(folder, spelling);
}

bool tree_attach_as(struct tree *tree, struct node *node, struct node *folder, const char *name)
{
    char spelling[SPELLING_SIZE];
    size_t length = strnlen(name, sizeof spelling - 1);
    memcpy(spelling, name, length);
    spelling[length] = '\0';

    if (!tree_detach(tree, node))
        return false;

    node->entry.metadata.encoding = (uint8_t)node->volume->options->encoding;
    uint32_t hash = make_unique(tree, node, folder, spelling);
    struct label *label = new_label(tree, node, spelling, hash);
    if (!label)
        return fail_memory(node->volume->error);
    replace_label(tree, node, &node->label, label);
    replace_label(tree, node, &node->alias, NULL);

    unlist_removed(tree, node);
    if (!join(tree, node, folder))
        return fail_memory(node->volume->error);
    return true;
}

bool tree_attach(struct tree *tree, struct node *node, struct node *folder, struct span name)
{
    const struct volume *volume = node->volume;
    assert(tree == volume->tree);
    (void)tree;

    struct metadata metadata = node->entry.metadata;
    metadata.encoding = (uint8_t)volume_encoding(volume);

    bool may_name_script = volume_has_scripts(volume) && node != volume->root && !is_ascii(name);
    enum encoding encoding = may_name_script ? metadata_encoding(&metadata) : metadata.encoding;
    return script_attach(node, folder, name, encoding);
}

bool tree_detach(struct tree *tree, struct node *node)
{
    if (!tree_save(tree, node))
        return false;
    leave(tree, node);
    return true;
}

bool tree_set_alias(struct tree *tree, struct node *node, const char *alias)
{
    if (!tree_save(tree, node))
        return fail_memory(node->volume->error);

    struct label *label = new_label(tree, node, alias, tree_hash_name(node->parent, alias));
    if (!label)
        return fail_memory(node->volume->error);

    unindex_label(tree, node->alias);
    replace_label(tree, node, &node->alias, label);
    index_label(tree, label);
    return true;
}

void tree_let_go(struct tree *tree, struct node *node)
{
    if (node->parent || node->snapshot || node == tree->root)
        return;

    unlist_removed(tree, node);
    if (tree->keeper_ops)
        list_add(&tree->unswept, node);
    else
        free_node(tree, node);
}

void tree_sweep(struct tree *tree)
{
    for (size_t i = 0; i < BUFFER_COUNT(&tree->unswept, struct node *); i++) {
        struct node *node = BUFFER_ITEMS(&tree->unswept, struct node *)[i];
        bool is_needed = node->snapshot || tree->keeper_ops->holds(tree->keeper, node);

        if (is_needed)
            list_add(&tree->removed, node);
        else
            free_node(tree, node);
    }
    buffer_resize(&tree->unswept, 0);
}

/* Frees what only the snapshot has kept alive, which may be the node itself. */
static void drop_snapshot(struct tree *tree, const struct snapshot *saved)
{
    struct node *node = saved->node;
    if (saved->label != node->label)
        free_label(tree, saved->label);
    if (saved->alias != node->alias)
        free_label(tree, saved->alias);
    node->snapshot = 0;

    tree_let_go(tree, node);
}

void tree_commit(struct tree *tree)
{
    const struct snapshot *saved = BUFFER_ITEMS(&tree->snapshots, struct snapshot);
    for (size_t i = 0; i < BUFFER_COUNT(&tree->snapshots, struct snapshot); i++)
        drop_snapshot(tree, &saved[i]);

    buffer_resize(&tree->snapshots, 0);
    tree->snapshots.failed = false;
}

void tree_rollback(struct tree *tree)
{
    struct snapshot *saved = BUFFER_ITEMS(&tree->snapshots, struct snapshot);
    size_t count = BUFFER_COUNT(&tree->snapshots, struct snapshot);

    /* All leave before any comes back, so that no folder needs more room than it had. */
    for (size_t i = 0; i < count; i++)
        leave(tree, saved[i].node);

    for (size_t i = 0; i < count; i++) {
        struct node *node = saved[i].node;
        replace_label(tree, node, &node->label, saved[i].label);
        replace_label(tree, node, &node->alias, saved[i].alias);
        node->entry = saved[i].entry;
        if (saved[i].parent)
            join(tree, node, saved[i].parent); /* cannot fail: the folder had room before */
    }
    tree_commit(tree);
}

static void free_with_children(struct tree *tree, struct node *node)
{
    for (size_t i = 0; i < node_child_count(node); i++)
        free_with_children(tree, node_child(node, i));
    free_node(tree, node);
}

static void free_list(struct tree *tree, struct buffer *list)
{
    for (size_t i = 0; i < BUFFER_COUNT(list, struct node *); i++)
        free_with_children(tree, BUFFER_ITEMS(list, struct node *)[i]);
    buffer_free(list);
}

void tree_free(struct tree *tree)
{
    tree_rollback(tree);
    free_list(tree, &tree->removed);
    free_list(tree, &tree->unswept);

    buffer_free(&tree->snapshots);
    free(tree->buckets);
    pool_free(&tree->pool);
    *tree = (struct tree){.keeper_ops = tree->keeper_ops, .keeper = tree->keeper};
}
