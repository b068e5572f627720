#include "volume/path.h"

#include "base/charset.h"
#include "volume/drive.h"

void path_take_name(const char **path, struct buffer *name)
{
    *path += strspn(*path, "/");
    size_t length = strcspn(*path, "/");

    buffer_resize(name, 0);
    buffer_append(name, span_of(*path, length));
    *path += length;
}

static struct node *step(struct node *folder, const struct buffer *typed)
{
    LOCAL_BUFFER(composed);
    if (!utf8_compose(buffer_span(typed), &composed))
        return NULL;

    const char *name = buffer_text(&composed);
    if (strcmp(name, ".") == 0)
        return folder;
    if (strcmp(name, "..") == 0)
        return folder->parent ? folder->parent : folder;
    return tree_find(folder->volume->tree, drive_folder_for(folder, name), name);
}

struct node *node_follow(struct node *folder, const char **path)
{
    LOCAL_BUFFER(name);
    struct node *node = folder;

    while (node && node->is_folder && !path_is_spent(*path)) {
        path_take_name(path, &name);
        node = step(node, &name);
    }
    return node;
}
