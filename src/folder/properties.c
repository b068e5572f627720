/* Modes, times and extended attributes. Only the file itself has any: its sidecar and its fork
 * show the file's, and let changes pass without effect, as copying them would undo the file's.
 * The one exception is a fork's date. */
#include "folder/state.h"
#include "volume/attribute.h"
#include "volume/change.h"

static bool is_changeable(struct view view)
{
    return view.kind == VIEW_DATA && !node_is_removed(view.node);
}

bool host_update(struct host *host, struct view view, const struct metadata *change)
{
    /* A write to the fork dates the file, so a copy of a fork must be able to date it back. */
    if (view.kind == VIEW_FORK && change->known == KNOWN_MODIFIED)
        view.kind = VIEW_DATA;
    if (!is_changeable(view))
        return node_is_writable(view.node);
    if (!host_finish(host, view.node, node_update(view.node, change)))
        return false;
    struct state *state = view.node->host;
    if (state) {
        state->views[VIEW_DATA].draft.dated |= (change->known & KNOWN_MODIFIED) != 0;
        state->lock_deferred &= !(change->known & KNOWN_LOCK);
    }
    return true;
}

static bool is_shown(struct view view, enum attribute_id id)
{
    return id < ATTRIBUTES && view.kind == VIEW_DATA && attribute_is_present(view.node, id) &&
           (id != ATTRIBUTE_RESOURCE_FORK || !node_is_removed(view.node));
}

void host_list_attributes(struct view view, struct buffer *names)
{
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++)
        if (is_shown(view, id))
            buffer_append(names, span_of(attribute_name(id), strlen(attribute_name(id)) + 1));
}

static bool is_ours(const char *name)
{
    return strncmp(name, "user.", strlen("user.")) == 0;
}

bool host_get_attribute(struct host *host, struct view view, const char *name, struct buffer *value)
{
    enum attribute_id id = attribute_named(name);
    if (is_shown(view, id))
        return attribute_get(view.node, id, value);
    if (id == ATTRIBUTE_RESOURCE_FORK && is_shown(view, ATTRIBUTE_RESOURCE_SIZE))
        return fail(host->error, E2BIG, "the fork is too large for an attribute; read NAME#rsrc");
    /* ENOTSUP tells ls and cp not to ask about that namespace for each file. */
    return fail(host->error, id < ATTRIBUTES || is_ours(name) ? ENODATA : ENOTSUP,
                "there is no such attribute");
}

static bool set_fork(struct host *host, struct node *node, struct span value)
{
    struct state *state = state_of(node);
    if (!state || !host_finish(host, node, node_store(node, RESOURCE_FORK, value)))
        return false;
    state->has_own_fork = true;
    state->fork_came_with_data = state->views[VIEW_DATA].writers > 0;
    return true;
}

static bool set_metadata(struct host *host, struct node *node, struct metadata *change)
{
    struct state *state = state_of(node);
    if (!state)
        return false;
    unsigned given = change->known;
    /* Finder information implies a ProDOS type, but not over one that came with it. */
    if (given & KNOWN_FINDER_INFO && state->has_own_prodos_type)
        metadata_merge(change, &node->entry.metadata, KNOWN_PRODOS_TYPE);
    if (!host_finish(host, node, inherit_update(host, node, change)))
        return false;
    /* A user may set no attribute on a locked file, and a copy's come in any order: while cp has
     * it open, or while it has rsync's temporary name. Both end with a chmod. */
    bool is_temporary = node->alias || node_name(node)[0] == '.';
    if (given & KNOWN_ACCESS)
        state->lock_deferred = state->views[VIEW_DATA].writers || (state->is_new && is_temporary);
    state_note_types(state, given);
    return true;
}

bool host_set_attribute(struct host *host, struct view view, const char *name, struct span value)
{
    enum attribute_id id = attribute_named(name);
    if (!is_ours(name) || id == ATTRIBUTES)
        return fail(host->error, ENOTSUP, "a disk cannot hold the attribute %s", name);
    if (!node_is_writable(view.node))
        return false;
    if (attribute_is_derived(id) || !is_changeable(view))
        return true;
    if (id == ATTRIBUTE_RESOURCE_FORK)
        return set_fork(host, view.node, value);
    struct metadata change = metadata_derive(&view.node->entry.metadata, KNOWN_PRODOS_TYPE);
    change.known = 0;
    return attribute_parse(id, value, &change, host->error) &&
           set_metadata(host, view.node, &change);
}

bool host_remove_attribute(struct host *host, struct view view, const char *name)
{
    enum attribute_id id = attribute_named(name);
    bool is_fork = id == ATTRIBUTE_RESOURCE_FORK;
    /* Setting a type can take away its name, just as rsync is about to remove that. */
    if (id == ATTRIBUTE_PRODOS_TYPE_NAME)
        id = ATTRIBUTE_PRODOS_TYPE;
    if (!is_ours(name) || !is_shown(view, is_fork ? ATTRIBUTE_RESOURCE_SIZE : id))
        return fail(host->error, ENODATA, "there is no such attribute");
    if (is_fork)
        return host_set_attribute(host, view, name, NO_SPAN);
    /* What every file must have stays, as `rsync -X` removes all that its source lacks. */
    struct metadata change = {.created = NO_DATE};
    if (id == ATTRIBUTE_FINDER_INFO || id == ATTRIBUTE_CREATED)
        change.known = id == ATTRIBUTE_CREATED ? KNOWN_CREATED : KNOWN_FINDER_INFO;
    return host_update(host, view, &change);
}
