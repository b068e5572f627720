/* Saving a file must keep its types and resource fork, though editors save by making a new one. */
#include "base/system.h"
#include "folder/state.h"
#include "volume/change.h"

/* The draft of a file that is being written is converted later, by whatever its type is then. */
static bool awaits_flush(const struct node *node)
{
    const struct draft *draft = &state_seen(node)->views[VIEW_DATA].draft;
    return draft->written || draft->truncated;
}

bool inherit_update(struct host *host, struct node *node, const struct metadata *change)
{
    LOCAL_BUFFER(bytes);
    struct metadata before = node->entry.metadata;
    if (!host->options.convert || !state_seen(node)->is_new || node->is_folder ||
        !(change->known & KNOWN_TYPES) || !node->entry.size[DATA_FORK] || awaits_flush(node))
        return node_update(node, change);
    /* A type and its aux type come one at a time, so each starts again from what was written. */
    struct buffer *text = &state_of(node)->given_text;
    bool was_converted = content_is_converted(host, (struct view){node, VIEW_DATA});
    bool is_known = text->size > 0;
    if ((!is_known && !content_load(host, (struct view){node, VIEW_DATA}, text)) ||
        !node_update(node, change))
        return false;
    const struct metadata *after = &node->entry.metadata;
    if (converter_for(after) == converter_for(&before) &&
        (after->aux_type == before.aux_type || (!is_known && was_converted))) {
        if (!is_known)
            buffer_free(text);
        return true;
    }
    bool converts = converter_for(after) &&
                    convert_from_text(after, buffer_span(text), NO_SPAN, &bytes, host->error);
    bool ok = node_store(node, DATA_FORK, buffer_span(converts ? &bytes : text));
    if (!converts)
        buffer_free(text);
    return ok;
}

bool inherit_collect(struct host *host, struct node *node, struct parcel *estate)
{
    bool is_text = content_is_converted(host, (struct view){node, VIEW_DATA});
    if (!parcel_load(estate, node, is_text))
        return false;
    /* A locked sidecar locks its file; a locked file does not lock the one that replaces it. */
    if (!state_seen(node)->placeholder)
        estate->metadata.known &= ~(unsigned)KNOWN_LOCK;
    estate->metadata.known &= ~(unsigned)KNOWN_MODIFIED;
    return true;
}

static struct metadata inherited_metadata(const struct parcel *estate, const struct node *heir)
{
    struct metadata change = {0};
    unsigned wanted = state_seen(heir)->has_own_type ? 0 : KNOWN_TYPES | KNOWN_CREATED;
    if (estate->metadata.locked == heir->entry.metadata.locked ||
        (estate->metadata.locked && estate->metadata.known & KNOWN_LOCK))
        wanted |= wanted ? KNOWN_ACCESS | KNOWN_LOCK : 0;
    metadata_merge(&change, &estate->metadata, wanted);
    /* Having no Finder information is inherited too. */
    if (wanted && heir->entry.metadata.known & KNOWN_FINDER_INFO)
        change.known |= KNOWN_FINDER_INFO;
    return change;
}

bool inherit_pass_on(struct host *host, const struct parcel *estate, struct node *heir)
{
    LOCAL_BUFFER(text);
    const struct converter *before = converter_for(&heir->entry.metadata);
    struct metadata change = inherited_metadata(estate, heir);
    struct span fork = buffer_span(&estate->forks[RESOURCE_FORK]);
    struct span original = buffer_span(&estate->forks[DATA_FORK]);
    bool was_text = content_is_converted(host, (struct view){heir, VIEW_DATA});
    if ((host->options.convert && !content_load(host, (struct view){heir, VIEW_DATA}, &text)) ||
        !node_update(heir, &change) ||
        (estate->has[RESOURCE_FORK] && !state_seen(heir)->has_own_fork &&
         !node_store(heir, RESOURCE_FORK, fork)))
        return false;

    const struct converter *after = converter_for(&heir->entry.metadata);
    if (heir->host)
        buffer_free(&state_of(heir)->given_text);
    if (!estate->has[DATA_FORK] || after != converter_for(&estate->metadata))
        return !was_text || after == before || node_store(heir, DATA_FORK, buffer_span(&text));
    /* Until its own text is flushed, the heir holds the old bytes, for that to be modelled on. */
    if (awaits_flush(heir))
        return node_store(heir, DATA_FORK, original);
    LOCAL_BUFFER(bytes);
    return convert_from_text(&heir->entry.metadata, buffer_span(&text), original, &bytes,
                             host->error) &&
           node_store(heir, DATA_FORK, buffer_span(&bytes));
}

void inherit_forget(struct legacy *legacy)
{
    parcel_free(&legacy->parcel);
    *legacy = (struct legacy){0};
}

struct legacy *inherit_find(struct host *host, const struct node *folder, const char *name)
{
    for (size_t i = 0; i < COUNT(host->legacies); i++) {
        struct legacy *legacy = &host->legacies[i];
        if (legacy->folder_id == folder->id &&
            tree_names_match(folder, legacy->parcel.name, name) &&
            system_same_process(legacy->process, host->caller))
            return legacy;
    }
    return NULL;
}

void inherit_settle(struct legacy *legacy, struct state *heir)
{
    heir->is_new = legacy->is_new;
    heir->has_own_type |= legacy->has_own_type;
    heir->has_own_fork |= legacy->has_own_fork;
    inherit_forget(legacy);
}

void inherit_remember(struct host *host, const struct node *folder, const struct node *node,
                      struct parcel *estate)
{
    const struct state *state = state_seen(node);
    struct legacy *legacy = inherit_find(host, folder, estate->name);
    if (!legacy)
        legacy = &host->legacies[host->next_legacy++ % COUNT(host->legacies)];
    inherit_forget(legacy);
    *legacy = (struct legacy){host->caller,  folder->id,          *estate,
                              state->is_new, state->has_own_type, state->has_own_fork};
    *estate = (struct parcel){0};
}
