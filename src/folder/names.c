/* From host names to views, and back. */
#include "base/charset.h"
#include "base/system.h"
#include "codec/wrapper/applefile.h"
#include "folder/state.h"
#include "volume/change.h"

#include <stdio.h>

#define FORK_SUFFIX "#rsrc"

static bool find_file(struct node *folder, const char *name, size_t length, struct meaning *meaning)
{
    snprintf(meaning->file, sizeof meaning->file, "%.*s", (int)length, name);
    meaning->node = tree_find(folder->volume->tree, folder, meaning->file);
    return meaning->node != NULL;
}

/* No ProDOS name has a '#', so there a NAPS suffix is never in doubt. */
static bool takes_suffix(const struct host *host, const struct node *folder,
                         const struct suffix *suffix)
{
    return suffix->mode == host->options.metadata ||
           (suffix->mode == METADATA_NAPS &&
            folder->volume->filesystem->native_type == KNOWN_PRODOS_TYPE);
}

static void interpret_file(const struct host *host, struct node *folder, const char *name,
                           struct meaning *meaning)
{
    meaning->has_suffix = !find_file(folder, name, strlen(name), meaning) &&
                          suffix_parse(name, &meaning->suffix) &&
                          takes_suffix(host, folder, &meaning->suffix);
    if (!meaning->has_suffix)
        return;
    find_file(folder, name, meaning->suffix.stem_length, meaning);
    if (meaning->suffix.fork == RESOURCE_FORK)
        meaning->kind = VIEW_FORK;
}

static bool interpret_fork(const struct host *host, struct node *folder, const char *name,
                           struct meaning *meaning)
{
    char owner[SPELLING_SIZE];
    if (!ends_with(name, FORK_SUFFIX))
        return false;
    snprintf(owner, sizeof owner, "%.*s", (int)(strlen(name) - strlen(FORK_SUFFIX)), name);
    interpret_file(host, folder, owner, meaning);
    return meaning->node && !meaning->node->is_folder;
}

bool names_interpret(const struct host *host, struct node *folder, const char *name,
                     struct meaning *meaning)
{
    LOCAL_BUFFER(composed);
    if (strlen(name) > HOST_NAME_LIMIT)
        return fail(host->error, ENAMETOOLONG, "the name is too long");
    name = name_compose(name, &composed);
    meaning->kind = VIEW_DATA;
    meaning->has_suffix = false;
    if (find_file(folder, name, strlen(name), meaning))
        return true;
    if (sidecar_owner(name)) {
        interpret_file(host, folder, sidecar_owner(name), meaning);
        meaning->kind = VIEW_SIDECAR;
    } else if (interpret_fork(host, folder, name, meaning)) {
        meaning->kind = VIEW_FORK;
    } else {
        interpret_file(host, folder, name, meaning);
    }
    return true;
}

void names_hide(const struct host *host, struct view view)
{
    struct state *state = state_of(view.node);
    if (state) {
        state->views[view.kind].hidden = true;
        state->views[view.kind].process = host->caller;
    }
}

static bool is_hidden(const struct host *host, struct view view)
{
    const struct state *whole = state_seen(view.node);
    const struct view_state *state = &whole->views[view.kind];
    /* A program that adds a fork later, as a step of its own, expects to see the sidecar. */
    bool matters = view.kind != VIEW_SIDECAR || host->options.metadata == METADATA_APPLEDOUBLE ||
                   whole->fork_came_with_data;
    return state->hidden && matters && system_same_process(state->process, host->caller);
}

static bool has_content(const struct host *host, struct view view)
{
    bool always = view.kind == VIEW_SIDECAR && host->options.metadata == METADATA_APPLEDOUBLE;
    return view.kind == VIEW_DATA ||
           (!view.node->is_folder && (always || view.node->entry.size[RESOURCE_FORK]));
}

bool names_is_borrowed(const struct host *host, const struct meaning *meaning)
{
    const struct node *node = meaning->node;
    const struct state *state = node ? state_seen(node) : NULL;
    return state && state->name_made_up && node->alias &&
           !tree_names_match(node->parent, meaning->file, node->alias->text) &&
           system_same_process(state->maker, host->caller);
}

bool names_exists(const struct host *host, const struct meaning *meaning)
{
    struct view view = {meaning->node, meaning->kind};
    if (!view.node || is_hidden(host, view) || names_is_borrowed(host, meaning))
        return false;
    if (meaning->has_suffix &&
        (view.node->is_folder || !suffix_describes(&meaning->suffix, &view.node->entry.metadata)))
        return false;
    /* NAME#rsrc is there to be opened even when it is empty; the NAPS name of a fork is not. */
    if (view.kind == VIEW_FORK && !(meaning->has_suffix && meaning->suffix.fork == RESOURCE_FORK))
        return view.node->volume->filesystem->has_forks;
    if (view.kind == VIEW_FORK && is_hidden(host, (struct view){view.node, VIEW_SIDECAR}))
        return false;
    return has_content(host, view) || state_seen(view.node)->views[view.kind].created;
}

bool host_lookup(struct host *host, struct node *folder, const char *name, struct view *found)
{
    struct meaning meaning;
    if (!names_interpret(host, folder, name, &meaning))
        return false;
    if (!names_exists(host, &meaning))
        return remnant_find(host, folder, name, found) ||
               fail(host->error, ENOENT, "there is no such file");
    *found = (struct view){meaning.node, meaning.kind};
    if (found->kind == VIEW_DATA && found->node->host)
        state_of(found->node)->seen = true;
    return true;
}

struct node *host_file_named(const struct host *host, struct node *folder, const char *name)
{
    struct meaning meaning;
    return names_interpret(host, folder, name, &meaning) ? meaning.node : NULL;
}

void host_name(const struct host *host, struct view view, struct buffer *name)
{
    const struct node *node = view.node;
    size_t start = name->size;
    bool by_alias = node->alias && node->alias->text[0] == '.';
    if (view.kind == VIEW_SIDECAR)
        buffer_append(name, SPAN_OF_TEXT(SIDECAR_PREFIX));
    buffer_append(name, span_of_string(by_alias ? node->alias->text : node_name(node)));
    size_t plain = name->size;
    if (!node->is_folder && !by_alias)
        suffix_append(host->options.metadata, &node->entry.metadata,
                      view.kind == VIEW_FORK ? RESOURCE_FORK : DATA_FORK, name);
    /* A name with no room for its suffix goes without, and its fork by a sidecar. */
    if (name->size - start > HOST_NAME_LIMIT)
        buffer_resize(name, plain);
}

static enum view_kind companion(const struct host *host, const struct node *node)
{
    enum { LONGEST_SUFFIX = sizeof "#0123456789abcdefr" - 1 };
    bool by_suffix = host->options.metadata == METADATA_NAPS && !node->alias &&
                     strlen(node_name(node)) + LONGEST_SUFFIX <= HOST_NAME_LIMIT;
    return by_suffix ? VIEW_FORK : VIEW_SIDECAR;
}

/* A real file may have the name, or it may be too long. */
static bool is_reachable(const struct host *host, struct view view)
{
    LOCAL_BUFFER(name);
    host_name(host, view, &name);
    return name.size <= HOST_NAME_LIMIT &&
           !tree_find(&host->image->tree, view.node->parent, buffer_text(&name));
}

static void reveal(const struct host *host, struct state *state)
{
    state->seen = true;
    for (size_t i = 0; i < VIEW_KINDS; i++)
        if (state->views[i].hidden && system_same_process(state->views[i].process, host->caller))
            state->views[i].hidden = false;
    if (state->name_made_up && system_same_process(state->maker, host->caller))
        state->name_made_up = false;
}

bool host_list(struct host *host, struct node *folder, struct buffer *views)
{
    if (folder->broken && !node_child_count(folder))
        return fail(host->error, EIO, "this folder is damaged");
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct view file = {node_child(folder, i), VIEW_DATA};
        struct view other = {file.node, companion(host, file.node)};
        if (file.node->host)
            reveal(host, file.node->host);
        if (has_content(host, other) &&
            !(other.kind == VIEW_SIDECAR && host->options.no_sidecars) && is_reachable(host, other))
            BUFFER_PUSH(views, other);
        BUFFER_PUSH(views, file);
    }
    return buffer_check(views, host->error);
}

bool host_name_is_stable(const struct host *host, struct view view, const char *name)
{
    enum metadata_mode mode = host->options.metadata;
    const struct state *state = state_seen(view.node);
    if (view.node->volume->read_only)
        return true;
    if (view.kind != VIEW_DATA || state->placeholder || view.node->alias)
        return false;
    /* A suffix changes with the type. */
    bool has_suffix = !view.node->is_folder && (mode == METADATA_NAPS || mode == METADATA_FILENAME);
    return !has_suffix && strcmp(name, node_name(view.node)) == 0;
}
