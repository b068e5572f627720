/* Taking the whole of a view into its file: a sidecar is merged, and text is converted. */
#include "codec/wrapper/applefile.h"
#include "folder/state.h"
#include "volume/change.h"
#include "volume/naming.h"

bool is_rsync_temporary(const struct node *node, struct span bytes)
{
    enum { RANDOM_PART = 6 };
    const char *name = node->alias ? node->alias->text : node_name(node);
    const char *dot = strrchr(name, '.');
    return state_seen(node)->placeholder && !appledouble_recognise(bytes) && dot &&
           strlen(dot + 1) == RANDOM_PART && naming_is_legal(node->parent, "_");
}

static bool become_plain_file(struct node *node, struct span bytes)
{
    LOCAL_BUFFER(name);
    buffer_print(&name, SIDECAR_PREFIX "%s", node->alias ? node->alias->text : node_name(node));
    if (!naming_move(node, node->parent, buffer_text(&name), true) ||
        !node_store(node, DATA_FORK, bytes))
        return false;
    state_of(node)->placeholder = state_of(node)->views[VIEW_DATA].hidden = false;
    return true;
}

static bool store_sidecar(struct host *host, struct node *node, struct span bytes)
{
    LOCAL_PARCEL(parcel);
    struct state *state = state_of(node);
    if (is_rsync_temporary(node, bytes))
        return become_plain_file(node, bytes);
    /* An empty sidecar, like a missing one, means that there is no fork. */
    if (!state || (bytes.size && !appledouble_read(bytes, &parcel, host->error)) ||
        ((!node->is_folder || parcel.forks[RESOURCE_FORK].size) &&
         !node_store(node, RESOURCE_FORK, buffer_span(&parcel.forks[RESOURCE_FORK]))) ||
        !inherit_update(host, node, &parcel.metadata))
        return false;
    state->has_own_fork = true;
    state_note_types(state, parcel.metadata.known);
    state->companion_written = true;
    state->companion_writer = host->caller;
    return true;
}

static bool store_text(struct host *host, struct node *node, struct span text)
{
    LOCAL_BUFFER(original);
    LOCAL_BUFFER(bytes);
    if (!node_load(node, DATA_FORK, &original) ||
        !convert_from_text(&node->entry.metadata, text, buffer_span(&original), &bytes,
                           host->error))
        return false;
    buffer_free(&state_of(node)->given_text);
    return span_equal(buffer_span(&bytes), buffer_span(&original)) ||
           (node_store(node, DATA_FORK, buffer_span(&bytes)) && node_touch(node));
}

bool absorb(struct host *host, struct view view, struct span bytes)
{
    if (view.kind == VIEW_SIDECAR)
        return store_sidecar(host, view.node, bytes);
    if (content_is_converted(host, view))
        return store_text(host, view.node, bytes);
    return node_store(view.node, view_fork(view), bytes) && node_touch(view.node);
}
