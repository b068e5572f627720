#include "vfs/disk/names.h"

#include "base/charset.h"
#include "codec/wrapper/sidecar.h"
#include "vfs/disk/leftover.h"
#include "vfs/disk/previews.h"
#include "volume/naming.h"

#include <stdio.h>

#define FORK_SUFFIX "#rsrc"
#define ALPHANUMERIC "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

static const char *const ENDINGS[] = {[VIEW_MACBINARY] = ".bin", [VIEW_APPLESINGLE] = ".as"};

/* ---- From names to views ---- */

static bool find_file(struct node *folder, const char *name, size_t length, struct meaning *meaning)
{
    snprintf(meaning->file, sizeof meaning->file, "%.*s", (int)length, name);
    meaning->node = tree_find(folder->volume->tree, folder, meaning->file);
    return meaning->node != NULL;
}

/* Where no name can have a '#', a NAPS suffix is never in doubt. */
static bool takes_suffix(const struct disk *disk, const struct node *folder,
                         const struct suffix *suffix)
{
    return suffix->mode == disk->options.metadata ||
           (suffix->mode == METADATA_NAPS &&
            !folder->volume->filesystem->file_names.allows('#', 1));
}

static void interpret_file(const struct disk *disk, struct node *folder, const char *name,
                           struct meaning *meaning)
{
    meaning->has_suffix = !find_file(folder, name, strlen(name), meaning) &&
                          suffix_parse(name, &meaning->suffix) &&
                          takes_suffix(disk, folder, &meaning->suffix);
    if (!meaning->has_suffix)
        return;
    find_file(folder, name, meaning->suffix.stem_length, meaning);
    if (meaning->suffix.fork == RESOURCE_FORK)
        meaning->kind = VIEW_FORK;
}

static bool interpret_fork(const struct disk *disk, struct node *folder, const char *name,
                           struct meaning *meaning)
{
    char owner[SPELLING_SIZE];
    if (!ends_with(name, FORK_SUFFIX))
        return false;
    snprintf(owner, sizeof owner, "%.*s", (int)(strlen(name) - strlen(FORK_SUFFIX)), name);
    interpret_file(disk, folder, owner, meaning);
    return meaning->node && !meaning->node->is_folder;
}

enum view_kind names_cut_wrapper(const struct disk *disk, char *name)
{
    for (enum view_kind kind = VIEW_MACBINARY; disk->options.bundle && kind < COUNT(ENDINGS);
         kind++) {
        if (strlen(name) > strlen(ENDINGS[kind]) && ends_with(name, ENDINGS[kind])) {
            name[strlen(name) - strlen(ENDINGS[kind])] = '\0';
            return kind;
        }
    }
    return VIEW_DATA;
}

enum view_kind names_bundle_of(const struct node *node)
{
    char name[SPELLING_SIZE + sizeof ".bin"];
    bool is_mac = node->volume->filesystem->prefers_macbinary;
    snprintf(name, sizeof name, "%s%s", node_name(node),
             ENDINGS[is_mac ? VIEW_MACBINARY : VIEW_APPLESINGLE]);
    /* If a real file has that name, the other wrapper serves. */
    bool is_taken = node->parent && tree_find(node->volume->tree, node->parent, name);
    return is_mac != is_taken ? VIEW_MACBINARY : VIEW_APPLESINGLE;
}

static bool interpret_bundle(const struct disk *disk, struct meaning *meaning)
{
    enum view_kind kind = names_cut_wrapper(disk, meaning->file);
    struct node *node = kind == VIEW_DATA
                            ? NULL
                            : tree_find(&disk->image->volumes.tree, meaning->folder, meaning->file);
    if (!node || !((has_fork(node) && kind == names_bundle_of(node)) ||
                   kind == file_seen(node)->unwrapped_from))
        return false;
    meaning->kind = kind;
    meaning->node = node;
    return true;
}

static bool interpret_preview(const struct disk *disk, const char *name, struct meaning *meaning)
{
    const char *dot = disk->options.previews ? strrchr(name, '.') : NULL;
    if (!dot || !find_file(meaning->folder, name, (size_t)(dot - name), meaning))
        return false;
    const char *ending = previews_ending(disk, meaning->node);
    if (!ending || !ends_with(name, ending))
        return false;
    meaning->kind = VIEW_PREVIEW;
    return true;
}

bool names_interpret(const struct disk *disk, struct node *folder, const char *name,
                     struct meaning *meaning)
{
    LOCAL_BUFFER(composed);
    if (strlen(name) > HOST_NAME_LIMIT)
        return fail(disk->error, ENAMETOOLONG, "the name is too long");
    name = name_compose(name, &composed);
    meaning->folder = folder;
    meaning->kind = VIEW_DATA;
    meaning->has_suffix = false;
    if (find_file(folder, name, strlen(name), meaning) || interpret_bundle(disk, meaning) ||
        interpret_preview(disk, name, meaning))
        return true;
    if (sidecar_owner(name)) {
        interpret_file(disk, folder, sidecar_owner(name), meaning);
        meaning->kind = VIEW_SIDECAR;
    } else if (interpret_fork(disk, folder, name, meaning)) {
        meaning->kind = VIEW_FORK;
    } else {
        interpret_file(disk, folder, name, meaning);
    }
    return true;
}

struct node *disk_file_named(const struct disk *disk, struct node *folder, const char *name)
{
    struct meaning meaning;
    return names_interpret(disk, folder, name, &meaning) ? meaning.node : NULL;
}

static bool is_borrowed(struct disk *disk, const struct meaning *meaning)
{
    const struct node *node = meaning->node;
    return node && node->alias &&
           !tree_names_match(node->parent, meaning->file, node->alias->text) &&
           (file_seen(node)->life == LONE_SIDECAR || disk_caller_is(disk, file_seen(node)->maker));
}

bool names_claim(struct disk *disk, struct meaning *meaning)
{
    struct node *holder = meaning->node;
    if (!is_borrowed(disk, meaning))
        return true;
    meaning->node = NULL;
    return naming_step_aside(holder);
}

/* As editors and patch make them: NAME~, NAME.orig, NAME.a1B2c3.tmp. */
static bool is_temporary(const struct node *folder, const char *name)
{
    enum { MOST_ENDINGS = 2, LONGEST_ENDING = 8 };
    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", name);
    for (unsigned i = 0; i < MOST_ENDINGS; i++) {
        char *ending = ends_with(stem, "~") ? stem + strlen(stem) - 1 : strrchr(stem, '.');
        if (!ending || strlen(ending + 1) > LONGEST_ENDING ||
            ending[1 + strspn(ending + 1, ALPHANUMERIC "~")])
            return false;
        *ending = '\0';
        const struct node *node = tree_find(folder->volume->tree, folder, stem);
        if (node && !node->is_folder)
            return true;
    }
    return false;
}

bool names_may_fit(const struct disk *disk, const struct node *folder, const char *name)
{
    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", name);
    return disk->options.fit_names || name[0] == '.' || is_temporary(folder, name) ||
           (names_cut_wrapper(disk, stem) != VIEW_DATA && naming_is_legal(folder, stem));
}

bool names_may_be_made(const struct disk *disk, const struct meaning *meaning)
{
    if (meaning->node || names_may_fit(disk, meaning->folder, meaning->file))
        return true;
    return naming_is_legal(meaning->folder, meaning->file);
}

/* Cuts off a dot and that many letters or digits. */
static bool cut_random_ending(char *name, size_t length)
{
    char *dot = strrchr(name, '.');
    if (!dot || strlen(dot + 1) != length || strspn(dot + 1, ALPHANUMERIC) != length)
        return false;

    *dot = '\0';
    return true;
}

bool names_is_temporary_sidecar(const struct disk *disk, const struct meaning *meaning)
{
    enum { RSYNC_LETTERS = 6, RCLONE_LETTERS = 8 };
    static const char partial[] = ".partial";
    char stem[SPELLING_SIZE];
    size_t letters = RSYNC_LETTERS;

    if (meaning->kind != VIEW_SIDECAR)
        return false;

    snprintf(stem, sizeof stem, "%s", meaning->file);
    if (ends_with(stem, partial)) {
        stem[strlen(stem) - strlen(partial)] = '\0';
        letters = RCLONE_LETTERS;
    }
    if (!cut_random_ending(stem, letters))
        return false;

    struct meaning final = {.folder = meaning->folder};
    interpret_file(disk, meaning->folder, stem, &final);
    return names_may_be_made(disk, &final);
}

static uint64_t miss_of(struct disk *disk, const struct meaning *meaning)
{
    return (uint64_t)disk_caller(disk) << 32 | tree_hash_name(meaning->folder, meaning->file);
}

/* cp -a brings a small fork as an attribute, and then creates the sidecar with O_EXCL. So the
 * attribute makes no sidecar for the file's maker, or for one who has just found none. */
static bool expects_to_create(struct disk *disk, const struct meaning *meaning)
{
    for (size_t i = 0; i < COUNT(disk->misses); i++)
        if (disk->misses[i] == miss_of(disk, meaning))
            return true;
    return disk_caller_is(disk, file_seen(meaning->node)->maker);
}

static bool has_companion(const struct disk *disk, struct view view)
{
    bool always = view.kind == VIEW_SIDECAR && disk->options.metadata == METADATA_APPLEDOUBLE;
    return !view.node->is_folder &&
           (always || has_fork(view.node) || file_seen(view.node)->life == LONE_SIDECAR);
}

bool names_exists(struct disk *disk, const struct meaning *meaning)
{
    struct node *node = meaning->node;
    if (!node || is_borrowed(disk, meaning) ||
        (meaning->has_suffix &&
         (node->is_folder || !suffix_describes(&meaning->suffix, &node->entry.metadata))))
        return false;
    const struct file *file = file_seen(node);
    if (is_bundle(meaning->kind) || meaning->kind == VIEW_PREVIEW)
        return true;
    /* NAME#rsrc is there to be opened even when it is empty; the NAPS name of a fork is not. */
    if (meaning->kind != VIEW_SIDECAR && !names_is_naps_fork(meaning))
        return file->life != LONE_SIDECAR &&
               (meaning->kind == VIEW_DATA || node->volume->filesystem->has_forks);
    if (file->sidecar == SIDECAR_AWAITED)
        return has_fork(node) && !expects_to_create(disk, meaning);
    return file->sidecar == SIDECAR_GIVEN ||
           has_companion(disk, (struct view){node, meaning->kind});
}

static struct leftover *find_leftover(struct disk *disk, const struct meaning *meaning)
{
    struct leftover *leftover = leftover_find(disk, meaning->folder, meaning->file);
    if (leftover && file_seen(leftover->node)->life == UNSTORED)
        return meaning->kind == VIEW_SIDECAR ? leftover : NULL;
    if (!leftover || (meaning->kind == VIEW_FORK && !has_fork(leftover->node)) ||
        (meaning->has_suffix &&
         !suffix_describes(&meaning->suffix, &leftover->node->entry.metadata)))
        return NULL;
    leftover->found = true;
    return leftover;
}

bool disk_lookup(struct disk *disk, struct node *folder, const char *name, struct view *found)
{
    struct meaning meaning;
    if (!names_interpret(disk, folder, name, &meaning))
        return false;
    *found = (struct view){meaning.node, meaning.kind};
    if (names_exists(disk, &meaning))
        return true;
    if (!folder->volume->read_only &&
        (meaning.kind == VIEW_SIDECAR || names_is_naps_fork(&meaning))) {
        struct leftover *leftover = find_leftover(disk, &meaning);
        found->node = leftover ? leftover->node : NULL;
        if (leftover)
            return true;
        disk->misses[disk->next_miss++ % COUNT(disk->misses)] = miss_of(disk, &meaning);
    }
    return fail(disk->error, ENOENT, "there is no such file");
}

/* ---- From views to names ---- */

/* A name that `fitnames` made up is there to stay; any other stands in for a while. */
static bool is_listed_by_alias(const struct disk *disk, const struct node *node)
{
    return node->alias && (!disk->options.fit_names || node->alias->text[0] == '.' ||
                           file_seen(node)->life == LONE_SIDECAR);
}

void disk_append_name(const struct disk *disk, struct view view, struct buffer *name)
{
    const struct node *node = view.node;
    size_t start = name->size;
    bool by_alias = is_listed_by_alias(disk, node);
    if (view.kind == VIEW_SIDECAR)
        buffer_append(name, SPAN_OF_TEXT(SIDECAR_PREFIX));
    buffer_append(name, span_of_string(by_alias ? node->alias->text : node_name(node)));
    size_t plain = name->size;
    const char *ending = view.kind == VIEW_PREVIEW ? previews_ending(disk, view.node) : NULL;
    if (ending || is_bundle(view.kind))
        buffer_append(name, span_of_string(ending ? ending : ENDINGS[view.kind]));
    else if (!node->is_folder && !by_alias)
        suffix_append(disk->options.metadata, &node->entry.metadata,
                      view.kind == VIEW_FORK ? RESOURCE_FORK : DATA_FORK, name);
    /* A name with no room for its suffix goes without, and its fork by a sidecar. */
    if (name->size - start > HOST_NAME_LIMIT)
        buffer_resize(name, plain);
}

static enum view_kind companion(const struct disk *disk, const struct node *node)
{
    enum { LONGEST_SUFFIX = sizeof "#0123456789abcdefr" - 1 };
    bool by_suffix = disk->options.metadata == METADATA_NAPS && !node->alias &&
                     strlen(node_name(node)) + LONGEST_SUFFIX <= HOST_NAME_LIMIT;
    return by_suffix ? VIEW_FORK : VIEW_SIDECAR;
}

/* A real file may have the name, or it may be too long. */
static bool is_reachable(const struct disk *disk, struct view view)
{
    LOCAL_BUFFER(name);
    disk_append_name(disk, view, &name);
    return name.size <= HOST_NAME_LIMIT &&
           !tree_find(&disk->image->volumes.tree, view.node->parent, buffer_text(&name));
}

static void list_node(struct disk *disk, struct node *node, struct buffer *views)
{
    struct view data = {node, VIEW_DATA};
    struct view other = {node, companion(disk, node)};
    bool is_bundled = disk->options.bundle && has_fork(node);
    struct view bundle = {node, is_bundled ? names_bundle_of(node) : VIEW_DATA};
    bool is_lone = file_seen(node)->life == LONE_SIDECAR;
    bool lists_sidecars = !disk->options.no_sidecars && (!disk->options.bundle || has_fork(node));
    if (is_bundled && is_reachable(disk, bundle)) {
        BUFFER_PUSH(views, bundle);
        return;
    }
    if (has_companion(disk, other) && (is_lone || lists_sidecars || other.kind == VIEW_FORK) &&
        is_reachable(disk, other))
        BUFFER_PUSH(views, other);
    if (!is_lone)
        BUFFER_PUSH(views, data);
}

bool disk_list(struct disk *disk, struct node *folder, struct buffer *views)
{
    if (folder->broken && !node_child_count(folder))
        return fail(disk->error, EIO, "this folder is damaged");
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct file *file = node_child(folder, i)->state;
        /* What has been listed can no longer be kept from anyone. */
        if (file && file->sidecar == SIDECAR_AWAITED && !file->views)
            file->sidecar = SIDECAR_BY_MODE;
        if (file && disk_caller_is(disk, file->maker))
            file->maker = 0;
        list_node(disk, node_child(folder, i), views);
        struct view preview = {node_child(folder, i), VIEW_PREVIEW};
        if (previews_ending(disk, preview.node) && is_reachable(disk, preview))
            BUFFER_PUSH(views, preview);
    }
    return buffer_check(views, disk->error);
}

bool disk_name_is_stable(const struct disk *disk, struct view view, const char *name)
{
    enum metadata_mode mode = disk->options.metadata;
    if (view.node->volume->read_only)
        return true;
    /* A suffix changes with the type, and a wrapper's name goes when it is closed. */
    bool may_change = mode == METADATA_NAPS || mode == METADATA_FILENAME || disk->options.bundle;
    return view.kind == VIEW_DATA && !view.node->alias && (view.node->is_folder || !may_change) &&
           strcmp(name, node_name(view.node)) == 0;
}
