#include "vfs/disk/names.h"

#include "base/charset.h"
#include "codec/wrapper/sidecar.h"
#include "vfs/disk/previews.h"
#include "volume/naming.h"

#include <assert.h>
#include <stdio.h>

#define ALPHANUMERIC "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

/* ---- Bundles ---- */

const char *names_bundle_ending(enum view_kind kind)
{
    assert(is_bundle(kind));
    return kind == VIEW_MACBINARY ? ".bin" : ".as";
}

/* Cuts off the ending if the name has it, and has something before it. */
static bool cut_ending(char *name, const char *ending)
{
    if (strlen(name) <= strlen(ending) || !ends_with(name, ending))
        return false;

    name[strlen(name) - strlen(ending)] = '\0';
    return true;
}

enum view_kind names_cut_wrapper(const struct disk *disk, char *name)
{
    if (!disk->options.bundle)
        return VIEW_DATA;

    if (cut_ending(name, names_bundle_ending(VIEW_MACBINARY)))
        return VIEW_MACBINARY;
    if (cut_ending(name, names_bundle_ending(VIEW_APPLESINGLE)))
        return VIEW_APPLESINGLE;
    return VIEW_DATA;
}

enum view_kind names_bundle_of(const struct node *node)
{
    bool is_mac = node->volume->filesystem->prefers_macbinary;
    enum view_kind usual = is_mac ? VIEW_MACBINARY : VIEW_APPLESINGLE;
    enum view_kind other = is_mac ? VIEW_APPLESINGLE : VIEW_MACBINARY;

    char name[SPELLING_SIZE + sizeof ".bin"];
    snprintf(name, sizeof name, "%s%s", node_name(node), names_bundle_ending(usual));

    /* If a real file has that name, the other wrapper serves. */
    bool is_taken = node->parent && tree_find(node->volume->tree, node->parent, name);
    return is_taken ? other : usual;
}

/* ---- Parsing ---- */

/* Takes the first `length` bytes as the file's name. Returns whether there is such a file. */
static bool find_file(const char *name, size_t length, struct parsed_name *parsed)
{
    struct node *folder = parsed->folder;

    snprintf(parsed->file, sizeof parsed->file, "%.*s", (int)length, name);
    parsed->node = tree_find(folder->volume->tree, folder, parsed->file);
    return parsed->node != NULL;
}

static bool takes_suffix(const struct disk *disk, const struct node *folder,
                         const struct suffix *suffix)
{
    if (suffix->mode == disk->options.metadata)
        return true;

    /* Where no name can have a '#', a NAPS suffix is never in doubt. */
    return suffix->mode == METADATA_NAPS && !folder->volume->filesystem->file_names.allows('#', 1);
}

/* NAME, with or without a suffix that gives its type. */
static void parse_file(const struct disk *disk, const char *name, struct parsed_name *parsed)
{
    parsed->has_suffix = false;
    if (find_file(name, strlen(name), parsed))
        return;
    if (!suffix_parse(name, &parsed->suffix))
        return;
    if (!takes_suffix(disk, parsed->folder, &parsed->suffix))
        return;

    /* Emacs's lock on "facade" is .#facade, which is no file "." with a type. */
    if (name[0] == '.' && parsed->suffix.stem_length == 1)
        return;

    parsed->has_suffix = true;
    find_file(name, parsed->suffix.stem_length, parsed);
    if (parsed->suffix.fork == RESOURCE_FORK)
        parsed->kind = VIEW_FORK;
}

/* NAME#rsrc, of a file that exists. */
static bool parse_fork(const struct disk *disk, const char *name, struct parsed_name *parsed)
{
    if (!ends_with(name, FORK_SUFFIX))
        return false;

    char owner[SPELLING_SIZE];
    snprintf(owner, sizeof owner, "%.*s", (int)(strlen(name) - strlen(FORK_SUFFIX)), name);
    parse_file(disk, owner, parsed);
    if (!parsed->node || parsed->node->is_folder)
        return false;

    parsed->kind = VIEW_FORK;
    return true;
}

/* NAME.bin or NAME.as, of a file that is listed so or came so. `parsed->file` is the whole name. */
static bool parse_bundle(const struct disk *disk, struct parsed_name *parsed)
{
    enum view_kind kind = names_cut_wrapper(disk, parsed->file);
    if (kind == VIEW_DATA)
        return false;

    struct node *node = tree_find(&disk->image->volumes.tree, parsed->folder, parsed->file);
    if (!node)
        return false;

    bool is_listed_so = has_fork(node) && kind == names_bundle_of(node);
    if (!is_listed_so && kind != file_peek(node)->unwrapped_from)
        return false;

    parsed->kind = kind;
    parsed->node = node;
    return true;
}

/* NAME.png or the like, of a file that has such a preview. */
static bool parse_preview(const struct disk *disk, const char *name, struct parsed_name *parsed)
{
    if (!disk->options.previews)
        return false;

    const char *dot = strrchr(name, '.');
    if (!dot || !find_file(name, (size_t)(dot - name), parsed))
        return false;

    const char *ending = previews_ending(disk, parsed->node);
    if (!ending || !ends_with(name, ending))
        return false;

    parsed->kind = VIEW_PREVIEW;
    return true;
}

bool names_parse(const struct disk *disk, struct node *folder, const char *name,
                 struct parsed_name *parsed)
{
    LOCAL_BUFFER(composed);
    if (strlen(name) > HOST_NAME_LIMIT)
        return fail(disk->error, ENAMETOOLONG, "the name is too long");
    name = name_compose(name, &composed);

    parsed->folder = folder;
    parsed->kind = VIEW_DATA;
    parsed->has_suffix = false;

    if (find_file(name, strlen(name), parsed))
        return true;
    if (parse_bundle(disk, parsed) || parse_preview(disk, name, parsed))
        return true;

    const char *owner = sidecar_owner(name);
    if (owner) {
        parse_file(disk, owner, parsed);
        parsed->kind = VIEW_SIDECAR;
        return true;
    }

    if (!parse_fork(disk, name, parsed))
        parse_file(disk, name, parsed);
    return true;
}

struct node *disk_file_named(const struct disk *disk, struct node *folder, const char *name)
{
    struct parsed_name parsed;
    return names_parse(disk, folder, name, &parsed) ? parsed.node : NULL;
}

/* ---- Names that the disk cannot hold ---- */

bool names_is_borrowed(struct disk *disk, const struct parsed_name *name)
{
    const struct node *node = name->node;
    if (!node || !node->alias)
        return false;
    if (tree_names_match(node->parent, name->file, node->alias->text))
        return false;

    const struct file *file = file_peek(node);
    return file->life == LONE_SIDECAR || disk_caller_is(disk, file->maker);
}

bool names_claim(struct disk *disk, struct parsed_name *name)
{
    if (!names_is_borrowed(disk, name))
        return true;

    struct node *holder = name->node;
    name->node = NULL;
    return naming_step_aside(holder);
}

/* Cuts off a '~', or a dot and a few letters or digits. */
static bool cut_temporary_ending(char *name)
{
    enum { LONGEST_ENDING = 8 };

    char *mark = ends_with(name, "~") ? name + strlen(name) - 1 : strrchr(name, '.');
    if (!mark)
        return false;

    size_t length = strlen(mark + 1);
    if (length > LONGEST_ENDING || strspn(mark + 1, ALPHANUMERIC "~") != length)
        return false;

    *mark = '\0';
    return true;
}

/* As editors and patch make them beside a file: NAME~, NAME.orig, NAME.a1B2c3.tmp. */
static bool is_temporary(const struct node *folder, const char *name)
{
    enum { MOST_ENDINGS = 2 };
    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", name);

    for (unsigned i = 0; i < MOST_ENDINGS; i++) {
        if (!cut_temporary_ending(stem))
            return false;

        const struct node *node = tree_find(folder->volume->tree, folder, stem);
        if (node && !node->is_folder)
            return true;
    }
    return false;
}

bool names_may_fit(const struct disk *disk, const struct node *folder, const char *name)
{
    if (disk->options.fit_names || name[0] == '.')
        return true;
    if (naming_is_auto_save(name) || is_temporary(folder, name))
        return true;

    /* A wrapper will lose its ending when it is unwrapped. */
    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", name);
    if (names_cut_wrapper(disk, stem) == VIEW_DATA)
        return false;
    return naming_is_legal(folder, stem);
}

bool names_may_be_made(const struct disk *disk, const struct parsed_name *name)
{
    if (name->node || names_may_fit(disk, name->folder, name->file))
        return true;
    return naming_is_legal(name->folder, name->file);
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

bool names_is_temporary_sidecar(const struct disk *disk, const struct parsed_name *name)
{
    if (name->kind != VIEW_SIDECAR)
        return false;

    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", name->file);

    bool is_rclone = cut_ending(stem, ".partial");
    if (!cut_random_ending(stem, is_rclone ? RCLONE_LETTERS : RSYNC_LETTERS))
        return false;

    struct parsed_name final = {.folder = name->folder};
    parse_file(disk, stem, &final);
    return names_may_be_made(disk, &final);
}
