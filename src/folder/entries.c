/* Creating, removing and renaming. To cp, tar and rsync, NAME and ._NAME must act as two files,
 * though they are one: docs/architecture.md tells how. */
#include "base/system.h"
#include "folder/state.h"
#include "volume/change.h"
#include "volume/naming.h"

static bool may_fit(const struct host *host, const char *name, bool is_folder)
{
    return host->options.fit_names || (name[0] == '.' && !is_folder);
}

static void note_name(const struct host *host, struct node *node)
{
    struct state *state = node->host;
    if (state) {
        state->name_made_up = node->alias != NULL;
        state->maker = host->caller;
    }
}

/* Frees a name that the caller cannot know to be taken. */
static bool claim(struct host *host, struct meaning *meaning)
{
    struct node *holder = meaning->node;
    if (!names_is_borrowed(host, meaning))
        return true;
    meaning->node = NULL;
    return naming_step_aside(holder);
}

static bool take_suffix(struct host *host, const struct meaning *meaning, struct node *node)
{
    if (!meaning->has_suffix)
        return true;
    struct state *state = state_of(node);
    struct metadata change = suffix_change(&meaning->suffix, &node->entry.metadata);
    if (!state || (!suffix_describes(&meaning->suffix, &node->entry.metadata) &&
                   !inherit_update(host, node, &change)))
        return false;
    state->has_own_type = true;
    return true;
}

/* A new file that is renamed is typed by its final name, if that says anything. */
static bool type_by_name(struct host *host, struct node *node, const char *name)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    struct metadata plain = {0};
    struct metadata named = {0};
    filesystem->default_type("", &plain);
    filesystem->default_type(name, &named);
    if (host->options.convert)
        convert_type_by_name(filesystem, name, &named);
    if (node->is_folder || metadata_equal(&plain, &named))
        return true;
    /* To inherit from a blank file of that type is to be converted, or to fail. */
    LOCAL_PARCEL(blank);
    blank.metadata = named;
    blank.has[DATA_FORK] = host->options.convert && converter_for(&named);
    return inherit_pass_on(host, &blank, node);
}

static bool remove_node(struct host *host, struct node *node)
{
    return content_keep_open_views(host, node) && node_remove(node);
}

/* ---- Creating ---- */

static struct node *new_node(struct host *host, struct node *folder, const struct meaning *meaning,
                             bool is_folder)
{
    /* Whether a placeholder's name is legal only matters once its file comes. */
    bool placeholder = meaning->kind != VIEW_DATA;
    bool fit = meaning->kind == VIEW_SIDECAR || may_fit(host, meaning->file, is_folder);
    struct node *node = naming_create(folder, meaning->file, is_folder, fit);
    struct state *state = node ? state_of(node) : NULL;
    if (!state)
        return NULL;
    state->is_new = true;
    state->placeholder = placeholder;
    note_name(host, node);
    if (!is_folder)
        names_hide(host, (struct view){node, placeholder ? VIEW_DATA : VIEW_SIDECAR});

    struct metadata type = {0};
    if (host->options.convert && !is_folder)
        convert_type_by_name(node->volume->filesystem, meaning->file, &type);
    return node_update(node, &type) ? node : NULL;
}

static struct node *adopt_as_folder(struct host *host, struct node *folder,
                                    const struct meaning *meaning)
{
    struct metadata dates = {0};
    metadata_merge(&dates, &meaning->node->entry.metadata, KNOWN_CREATED);
    if (meaning->node->entry.size[RESOURCE_FORK]) {
        (void)fail(host->error, EEXIST, "its sidecar has a fork, which a folder cannot");
        return NULL;
    }
    struct node *node =
        remove_node(host, meaning->node) ? new_node(host, folder, meaning, true) : NULL;
    return node && node_update(node, &dates) ? node : NULL;
}

static bool may_take_name(struct host *host, struct node *folder, const struct meaning *meaning,
                          struct creation how)
{
    const struct node *node = meaning->node;
    const struct filesystem *filesystem = folder->volume->filesystem;
    if (!node_is_writable(folder))
        return false;
    if (how.is_folder && (meaning->kind != VIEW_DATA || meaning->has_suffix))
        return fail(host->error, EINVAL, "a folder cannot have the name of a fork or a type");
    if (meaning->kind == VIEW_FORK && !filesystem->has_forks)
        return fail(host->error, ENOTSUP, "a %s disk has no resource forks", filesystem->title);
    if (!node || meaning->kind == VIEW_SIDECAR)
        return true;
    if (meaning->kind == VIEW_DATA && state_seen(node)->placeholder)
        return may_fit(host, meaning->file, how.is_folder) ||
               naming_is_legal(folder, meaning->file);
    bool retypes =
        meaning->has_suffix && !suffix_describes(&meaning->suffix, &node->entry.metadata);
    /* A name with another type replaces the file, unless both come in the same copy. */
    const struct state *state = state_seen(node);
    if (node->is_folder || how.is_folder ||
        (retypes && how.truncates && state->is_new &&
         system_same_process(state->maker, host->caller)))
        return fail(host->error, EEXIST, "it exists already");
    return !retypes || !node->entry.metadata.locked || how.overrides_lock ||
           fail(host->error, EACCES, "the file is locked");
}

/* Starts a view out empty. Where it has a draft, the old content stays until that is flushed. */
static bool start_empty(struct host *host, struct view view)
{
    if (view.kind != VIEW_SIDECAR && !content_is_converted(host, view))
        return node_resize(view.node, view_fork(view), 0);
    struct draft *draft = &state_of(view.node)->views[view.kind].draft;
    buffer_resize(&draft->bytes, 0);
    draft->loaded = draft->truncated = true;
    return true;
}

static bool succeed(struct host *host, const struct legacy *legacy, struct node *heir)
{
    if (!legacy)
        return true;
    struct draft *draft = &state_of(heir)->views[VIEW_DATA].draft;
    draft->truncated = true; /* so that the old text is not taken for the new */
    bool ok = inherit_pass_on(host, &legacy->parcel, heir);
    draft->truncated = false;
    state_of(heir)->examined = false;
    return ok;
}

bool host_create(struct host *host, struct node *folder, const char *name, struct creation how,
                 struct view *made)
{
    struct meaning meaning;
    if (!names_interpret(host, folder, name, &meaning) || !claim(host, &meaning) ||
        !may_take_name(host, folder, &meaning, how))
        return host_finish(host, NULL, false);
    bool is_file = meaning.kind == VIEW_DATA && !how.is_folder;
    struct legacy *legacy =
        is_file && !meaning.node ? inherit_find(host, folder, meaning.file) : NULL;
    struct node *node = !meaning.node   ? new_node(host, folder, &meaning, how.is_folder)
                        : how.is_folder ? adopt_as_folder(host, folder, &meaning)
                                        : meaning.node;
    struct state *state = node ? state_of(node) : NULL;
    struct metadata lock = {.known = how.locked && meaning.kind == VIEW_DATA ? KNOWN_LOCK : 0,
                            .locked = true};
    bool keeps_content = meaning.node && meaning.kind == VIEW_DATA && !how.truncates &&
                         !state_seen(meaning.node)->placeholder;
    *made = (struct view){node, meaning.kind};
    bool ok = state && succeed(host, legacy, node) && take_suffix(host, &meaning, node) &&
              node_update(node, &lock) &&
              (how.is_folder || keeps_content || start_empty(host, *made));
    if (!host_finish(host, NULL, ok) || !state)
        return false;

    struct view_state *view = &state->views[made->kind];
    if (legacy)
        inherit_settle(legacy, state);
    state->placeholder &= made->kind != VIEW_DATA;
    if (made->kind != VIEW_DATA) {
        state->companion_written = made->kind == VIEW_FORK;
        state->companion_writer = host->caller;
        state->fork_came_with_data = false;
    }
    view->hidden = false;
    view->created = true;
    view->opens += !how.is_folder;
    view->writers += !how.is_folder;
    return true;
}

/* ---- Removing ---- */

/* A placeholder that nobody has seen was only ever its sidecar or fork. */
static bool remove_companion(struct host *host, struct view view, bool even_if_seen)
{
    const struct state *state = state_seen(view.node);
    if (state->placeholder && !view.node->entry.size[DATA_FORK] && (even_if_seen || !state->seen))
        return remove_node(host, view.node);
    return node_is_writable(view.node) && node_resize(view.node, RESOURCE_FORK, 0);
}

static void forget_companion(struct host *host, struct view view)
{
    struct state *state = state_of(view.node);
    if (!state)
        return;
    state->views[VIEW_FORK].created = state->views[VIEW_SIDECAR].created = false;
    state->companion_written = state->has_own_fork = false;
    names_hide(host, view);
}

bool host_remove(struct host *host, struct view view)
{
    if (view.node == host->remnant.node) {
        remnant_drop(host);
        return true;
    }
    if (view.kind != VIEW_DATA) {
        if (!host_finish(host, view.node, remove_companion(host, view, false)))
            return false;
        forget_companion(host, view);
        return true;
    }
    /* tar replaces ._NAME and then NAME, and must not lose the first with the second. */
    LOCAL_PARCEL(estate);
    struct node *folder = view.node->parent;
    const struct state *state = state_seen(view.node);
    bool bequeaths = !view.node->is_folder && state->companion_written &&
                     system_same_process(state->companion_writer, host->caller);
    if (!host_finish(host, view.node,
                     (!bequeaths || inherit_collect(host, view.node, &estate)) &&
                         (bequeaths || remnant_keep(host, view.node)) &&
                         remove_node(host, view.node))) {
        remnant_drop(host);
        return false;
    }
    if (bequeaths)
        inherit_remember(host, folder, view.node, &estate);
    return true;
}

/* ---- Renaming ---- */

/* A sidecar or a fork has no entry of its own to move, so its bytes are moved instead. */
static bool transfer(struct host *host, struct view from, struct node *folder, struct meaning *to)
{
    LOCAL_BUFFER(bytes);
    if (from.node->is_folder && from.kind == VIEW_DATA)
        return fail(host->error, EINVAL, "a folder cannot become a fork");
    if (from.node == to->node)
        return from.kind == to->kind
                   ? host_finish(host, from.node, take_suffix(host, to, from.node))
                   : fail(host->error, EINVAL, "these are two names for parts of one file");
    struct metadata date = {0};
    metadata_merge(&date, &from.node->entry.metadata,
                   to->kind == VIEW_SIDECAR ? 0 : KNOWN_MODIFIED);
    bool ok = may_take_name(host, folder, to, (struct creation){.overrides_lock = true}) &&
              content_load(host, from, &bytes) &&
              (from.kind == VIEW_DATA ? remove_node(host, from.node)
                                      : remove_companion(host, from, true));
    struct view target = {ok && !to->node ? new_node(host, folder, to, false) : to->node, to->kind};
    struct state *state = ok && target.node ? state_of(target.node) : NULL;
    ok = state && take_suffix(host, to, target.node) && absorb(host, target, buffer_span(&bytes)) &&
         node_update(target.node, &date);
    if (!host_finish(host, target.node, ok) || !state)
        return false;
    forget_companion(host, from);
    state->views[target.kind].created = true;
    state->views[target.kind].hidden = false;
    state->has_own_fork |= target.kind == VIEW_FORK;
    return true;
}

/* Refused this, vim copies the file to another disk and removes it, and the fork is gone. */
static bool is_backup_name(const struct node *node, const char *name)
{
    LOCAL_BUFFER(backup);
    buffer_print(&backup, "%s~", node_name(node));
    return !node->is_folder && tree_names_match(node->parent, buffer_text(&backup), name);
}

static bool move_file(struct host *host, struct node *node, struct node *folder,
                      const struct meaning *to, const struct legacy *legacy)
{
    LOCAL_PARCEL(estate);
    struct node *replaced = to->node == node ? NULL : to->node;
    const struct state *state = state_seen(node);
    bool inherits = !node->is_folder && replaced && !replaced->is_folder &&
                    (state->is_new || state_seen(replaced)->placeholder);
    bool named_by_type = state->is_new && !state->has_own_type && !to->has_suffix;
    if ((inherits && !inherit_collect(host, replaced, &estate)) ||
        (replaced && !content_keep_open_views(host, replaced)) ||
        !naming_move(node, folder, to->file,
                     may_fit(host, to->file, node->is_folder) || is_backup_name(node, to->file)) ||
        !take_suffix(host, to, node))
        return false;
    if (inherits)
        return inherit_pass_on(host, &estate, node);
    if (legacy)
        return inherit_pass_on(host, &legacy->parcel, node);
    return !named_by_type || type_by_name(host, node, to->file);
}

bool host_rename(struct host *host, struct view view, struct node *folder, const char *name,
                 bool may_replace)
{
    LOCAL_PARCEL(estate);
    struct meaning to;
    struct node *node = view.node;
    struct node *origin = node->parent;
    if (!origin)
        return fail(host->error, ENOENT, "it has been removed");
    if (!names_interpret(host, folder, name, &to))
        return false;
    /* A name that differs only in its suffix is taken too, though no lookup would say so. */
    bool taken = names_exists(host, &to) || (to.node && to.kind == VIEW_DATA && to.has_suffix &&
                                             !state_seen(to.node)->placeholder);
    if (!may_replace && taken && to.node != node)
        return fail(host->error, EEXIST, "it exists already");
    if (!claim(host, &to))
        return host_finish(host, NULL, false);
    if (view.kind != VIEW_DATA || to.kind != VIEW_DATA)
        return transfer(host, view, folder, &to) || host_finish(host, NULL, false);

    /* vim renames a file out of the way, and then creates its name again. */
    bool bequeaths = !node->is_folder && !node->alias && to.node != node;
    bool replaces = to.node && to.node != node;
    bool may_succeed = !replaces && !node->is_folder && state_seen(node)->is_new;
    struct legacy *legacy = may_succeed ? inherit_find(host, folder, to.file) : NULL;
    if (!host_finish(host, node,
                     (!bequeaths || inherit_collect(host, node, &estate)) &&
                         move_file(host, node, folder, &to, legacy)))
        return false;
    /* Remembering may take the place of the legacy that was just passed on. */
    struct legacy passed_on = legacy ? *legacy : (struct legacy){0};
    if (legacy)
        *legacy = (struct legacy){0};
    if (bequeaths)
        inherit_remember(host, origin, node, &estate);
    if (legacy)
        inherit_settle(&passed_on, node->host);
    note_name(host, node);
    if (node->host)
        state_of(node)->lock_deferred = false;
    /* Having taken a file's place, it is that file, and no longer one that might inherit. */
    if (replaces && node->host)
        state_of(node)->is_new = false;
    return true;
}
