/* Which file on the disk a source with an illegal name became, when it was last put there. The disk
 * keeps no record, so it is the first with a fitted name that no other source has a claim to. */
#include "transfer/importer.h"
#include "volume/naming.h"

void import_claim(struct importer *self, const struct node *node)
{
    uint64_t id = node->id;
    if (self->options->fit_names)
        BUFFER_PUSH(self->claimed, id);
}

bool import_is_claimed(const struct importer *self, const struct node *node)
{
    for (size_t i = 0; i < BUFFER_COUNT(self->claimed, uint64_t); i++)
        if (BUFFER_ITEMS(self->claimed, uint64_t)[i] == node->id)
            return true;
    return false;
}

bool import_replaces_fitted(const struct importer *self)
{
    return self->options->fit_names && self->options->force;
}

void import_reserve(struct importer *self, const struct node *folder, const char *name)
{
    const struct node *node = tree_find(folder->volume->tree, folder, name);
    if (node && !node->alias)
        import_claim(self, node);
}

bool import_find_fitted(struct importer *self, struct node *folder, const char *name,
                        bool is_folder, struct node **found)
{
    *found = NULL;
    if (!import_replaces_fitted(self) || naming_is_legal(folder, name))
        return true;

    LOCAL_BUFFER(marked);
    LOCAL_BUFFER(nodes);
    buffer_print(&marked, "%s%s", naming_mark_for(name), name);
    name_list_fitted(folder, buffer_text(&marked), &nodes);
    if (!buffer_check(&nodes, self->error) || !buffer_check(self->claimed, self->error))
        return false;

    for (size_t i = 0; i < BUFFER_COUNT(&nodes, struct node *); i++) {
        struct node *node = BUFFER_ITEMS(&nodes, struct node *)[i];
        if (node->is_folder != is_folder || node->alias || import_is_claimed(self, node))
            continue;

        *found = node;
        return tree_set_alias(folder->volume->tree, node, name);
    }
    return true;
}
