#include "transfer/desktop.h"

enum {
    FINDER_FLAGS = 8,
    FINDER_POSITION = 10,
    FINDER_FOLDER = 14,
    FLAG_IS_PLACED = 0x0100,
};

bool desktop_is_database(const struct node *node)
{
    static const struct {
        const char *name, *codes;
    } databases[] = {
        {"Desktop", "FNDRERIK"}, {"Desktop DB", "BTFLDMGR"}, {"Desktop DF", "DTFLDMGR"}};

    if (node->is_folder || node->parent != node->volume->root)
        return false;

    struct span info = SPAN(node->entry.metadata.finder_info);
    for (size_t i = 0; i < COUNT(databases); i++) {
        bool has_name = tree_names_match(node->parent, node_name(node), databases[i].name);
        if (has_name && span_has(info, FINDER_TYPE, span_of_string(databases[i].codes)))
            return true;
    }
    return false;
}

bool desktop_carries_folders(const struct node *from, const struct node *to)
{
    bool is_same_kind = from->volume->filesystem == to->volume->filesystem;
    return is_same_kind && !tree_find(to->volume->tree, to, "Desktop");
}

void desktop_leave_folder(const struct filesystem *filesystem, struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);

    /* Where folders are real, the Finder does not read the number. */
    bool draws_folders = filesystem->types.stored == KNOWN_FINDER_INFO && !filesystem->has_folders;
    if (!draws_folders || get_be16(info, FINDER_FOLDER) == 0)
        return;

    put_be16(info, FINDER_FOLDER, 0);
    put_be32(info, FINDER_POSITION, 0);
    put_be16(info, FINDER_FLAGS, get_be16(info, FINDER_FLAGS) & ~(unsigned)FLAG_IS_PLACED);
}
