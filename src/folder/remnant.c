/* A shell lists NAME#062000 before NAME#062000r, so mv and rm take the file away, fork and all,
 * and then ask for the fork. It is kept for them in memory, as if it were still open. */
#include "base/system.h"
#include "folder/state.h"

bool remnant_keep(struct host *host, struct node *node)
{
    struct view fork = {node, VIEW_FORK};
    if (host->options.metadata != METADATA_NAPS || !node->entry.size[RESOURCE_FORK])
        return true;
    remnant_drop(host);
    if (!host_open(host, fork, false))
        return false;
    node->pins++;
    host->remnant = (struct remnant){node, host->caller, node->parent->id, {0}};
    host_name(host, fork, &host->remnant.name);
    return true;
}

bool remnant_find(const struct host *host, struct node *folder, const char *name,
                  struct view *found)
{
    const struct remnant *remnant = &host->remnant;
    *found = (struct view){remnant->node, VIEW_FORK};
    return remnant->node && remnant->folder_id == folder->id &&
           strcmp(name, buffer_text(&remnant->name)) == 0 &&
           system_same_process(remnant->process, host->caller) &&
           !host_file_named(host, folder, name);
}

void remnant_drop(struct host *host)
{
    struct node *node = host->remnant.node;
    if (!node)
        return;
    host_close(host, (struct view){node, VIEW_FORK}, false);
    tree_unpin(&host->image->tree, node, 1);
    buffer_free(&host->remnant.name);
    host->remnant.node = NULL;
}
