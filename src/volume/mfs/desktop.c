/* The Finder's folders exist only as FOBJ resources in the file Desktop, which we never write. */
#include "volume/mfs/mfs.h"

enum {
    FORK_DATA_OFFSET = 0,
    FORK_MAP_OFFSET = 4,
    MAP_TYPES_OFFSET = 24,
    MAP_NAMES_OFFSET = 26,

    TYPE_LIST = 2, /* after a count. All counts are one short. */
    TYPE_COUNT = 4,
    TYPE_REFERENCES = 6,
    TYPE_SIZE = 8,

    REFERENCE_ID = 0,
    REFERENCE_NAME = 2,
    REFERENCE_DATA = 4,
    REFERENCE_SIZE = 12,
    NO_NAME = 0xFFFF,
    RESOURCE_BODY = 4, /* after its length */

    FOLDER_PARENT = 12,
    FIRST_SPECIAL_ID = 0xFFFC, /* the trash, the desktop and the like */
    MOST_FOLDERS = DEEPEST_FOLDER,
    LARGEST_DESKTOP = 16 << 20,
};

struct folder {
    uint16_t id, parent;
    struct span name;
    struct node *node;
};

struct folders {
    struct folder list[MOST_FOLDERS];
    size_t count;
};

static struct folder *find(struct folders *folders, uint16_t id)
{
    for (size_t i = 0; i < folders->count; i++)
        if (folders->list[i].id == id)
            return &folders->list[i];
    return NULL;
}

static struct span find_references(struct span types)
{
    for (size_t i = 0; i < (uint16_t)(get_be16(types, 0) + 1); i++) {
        struct span type = span_slice(types, TYPE_LIST + i * TYPE_SIZE, TYPE_SIZE);
        size_t size = (get_be16(type, TYPE_COUNT) + 1U) * (size_t)REFERENCE_SIZE;
        if (span_has(type, 0, SPAN_OF_TEXT("FOBJ")) &&
            span_holds(types, get_be16(type, TYPE_REFERENCES), size))
            return span_slice(types, get_be16(type, TYPE_REFERENCES), size);
    }
    return NO_SPAN;
}

/* Fails if the fork is damaged. */
static bool parse(struct span fork, struct folders *folders)
{
    struct span data = span_from(fork, get_be32(fork, FORK_DATA_OFFSET));
    struct span map = span_from(fork, get_be32(fork, FORK_MAP_OFFSET));
    struct span names = span_from(map, get_be16(map, MAP_NAMES_OFFSET));
    struct span references = find_references(span_from(map, get_be16(map, MAP_TYPES_OFFSET)));
    for (; references.size; references = span_from(references, REFERENCE_SIZE)) {
        uint16_t id = get_be16(references, REFERENCE_ID);
        uint16_t name_at = get_be16(references, REFERENCE_NAME);
        struct span body =
            span_from(data, (get_be32(references, REFERENCE_DATA) & 0xFFFFFF) + RESOURCE_BODY);
        if (id == 0 || id >= FIRST_SPECIAL_ID || name_at == NO_NAME || find(folders, id))
            continue;
        if (folders->count == MOST_FOLDERS || !span_holds(body, FOLDER_PARENT, 2) ||
            !span_holds(names, name_at, 1U + get_u8(names, name_at)))
            return false;
        folders->list[folders->count++] = (struct folder){
            id, get_be16(body, FOLDER_PARENT), get_counted(names, name_at, UINT8_MAX), NULL};
    }
    return true;
}

/* A folder whose parent is unknown, or is inside it, goes in the root. */
static bool add_folder(struct volume *volume, struct folders *folders, struct folder *folder)
{
    if (folder->node)
        return true;
    folder->node = tree_new_node(volume->tree, volume);
    if (!folder->node)
        return false;
    folder->node->is_folder = folder->node->fixed = true;
    folder->node->entry.metadata = volume->root->entry.metadata;
    folder->node->entry.place.location = folder->id;
    struct folder *parent = find(folders, folder->parent);
    if (parent && !add_folder(volume, folders, parent))
        return false;
    bool placed = parent && parent->node->parent;
    return tree_attach(volume->tree, folder->node, placed ? parent->node : volume->root,
                       folder->name);
}

bool mfs_load_folders(struct volume *volume)
{
    struct node *root = volume->root;
    struct node *desktop = tree_find(volume->tree, root, "Desktop");
    struct folders folders = {.count = 0};
    LOCAL_BUFFER(fork);
    if (!desktop || desktop->entry.size[RESOURCE_FORK] > LARGEST_DESKTOP ||
        !node_load(desktop, RESOURCE_FORK, &fork) || !parse(buffer_span(&fork), &folders))
        return true;

    size_t files = node_child_count(root);
    for (size_t i = 0; i < folders.count; i++)
        if (!add_folder(volume, &folders, &folders.list[i]))
            return false;
    /* Backwards, as taking a child away puts the last one in its place. */
    for (size_t i = files; i-- > 0;) {
        struct node *file = node_child(root, i);
        struct span info = SPAN(file->entry.metadata.finder_info);
        const struct folder *folder =
            find(&folders, get_be16(info, ENTRY_FOLDER - ENTRY_FINDER_INFO));
        struct disk_name name;
        if (folder && !(mfs_describe(file, &name) &&
                        tree_attach(volume->tree, file, folder->node, name_span(&name))))
            return false;
    }
    return true;
}
