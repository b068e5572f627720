#include "folder/state.h"

#include <stdlib.h>

const struct state *state_seen(const struct node *node)
{
    static const struct state blank;
    return node->host ? node->host : &blank;
}

struct state *state_of(struct node *node)
{
    if (!node->host)
        node->host = calloc(1, sizeof(struct state));
    if (!node->host)
        (void)fail_memory(node->volume->error);
    return node->host;
}

void state_note_types(struct state *state, unsigned known)
{
    state->has_own_type |= (known & KNOWN_TYPES) != 0;
    state->has_own_prodos_type |= (known & KNOWN_PRODOS_TYPE) != 0;
}

void draft_discard(struct draft *draft)
{
    buffer_free(&draft->bytes);
    *draft = (struct draft){0};
}

static void release_state(struct node *node)
{
    struct state *state = node->host;
    for (size_t i = 0; i < VIEW_KINDS; i++)
        buffer_free(&state->views[i].draft.bytes);
    buffer_free(&state->given_text);
    free(state);
}

void host_start(struct host *host, struct image *image, const struct host_options *options)
{
    *host = (struct host){.image = image, .error = image->error, .options = *options};
    image->tree.release_host = release_state;
}

void host_stop(struct host *host)
{
    for (size_t i = 0; i < COUNT(host->legacies); i++)
        inherit_forget(&host->legacies[i]);
    remnant_drop(host);
    buffer_free(&host->doomed);
}

/* Whatever was worked out from the file's bytes and types may no longer hold. */
static void forget_appearance(struct state *state)
{
    struct view_state *data = &state->views[VIEW_DATA];
    if (data->writers && state->conversion != NOT_CONVERTED && data->draft.loaded)
        return;
    state->examined = false;
    draft_discard(&data->draft);
}

/* A file that was not removed after all is read and written on the disk again. */
static void reprieve(struct state *state)
{
    for (size_t i = 0; i < VIEW_KINDS; i++)
        if (state->views[i].draft.spare)
            draft_discard(&state->views[i].draft);
}

bool host_finish(struct host *host, struct node *changed, bool ok)
{
    if (changed)
        changed->pins++;
    ok = image_finish(host->image, ok);
    for (size_t i = 0; !ok && i < BUFFER_COUNT(&host->doomed, struct node *); i++)
        reprieve(BUFFER_ITEMS(&host->doomed, struct node *)[i]->host);
    buffer_free(&host->doomed);
    if (changed && changed->host && !node_is_removed(changed))
        forget_appearance(changed->host);
    if (changed)
        tree_unpin(&host->image->tree, changed, 1);
    return ok;
}
