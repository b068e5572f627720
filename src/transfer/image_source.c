/* The files and folders in an image or an archive, as sources. An image that lies in a folder which
 * is being copied is a file like any other. */
#include "codec/wrapper/suffix.h"
#include "transfer/host_folder.h"
#include "transfer/source.h"
#include "vfs/path.h"
#include "volume/read.h"

/* ---- A zip's members, which are some host's files, and say in its ways what they stand for ----
 */

/* The NAPS fork beside a member, or NULL. */
static struct node *find_naps_fork(const struct node *member)
{
    LOCAL_BUFFER(name);
    buffer_print(&name, "%sr", node_name(member));

    struct node *found = tree_find(member->volume->tree, member->parent, buffer_text(&name));
    return found && !found->is_folder ? found : NULL;
}

/* Whether a member is the NAPS fork of a file that is there. */
static bool is_companion(const struct node *member)
{
    LOCAL_BUFFER(owner);
    const char *name = node_name(member);
    struct suffix suffix;

    if (member->is_folder || !suffix_parse(name, &suffix) || suffix.fork != RESOURCE_FORK)
        return false;

    buffer_append(&owner, span_of(name, strlen(name) - 1));
    return tree_find(member->volume->tree, member->parent, buffer_text(&owner)) != NULL;
}

/* The zip has already given the member what its sidecar holds. */
static bool read_member(struct source *source, struct whole_file *file)
{
    struct metadata dates = file->metadata;
    bool has_sidecar = dates.known & KNOWN_TYPES || file->forks[RESOURCE_FORK].size;
    if (!has_sidecar) {
        file->metadata = (struct metadata){0};
        file->has[RESOURCE_FORK] = false;
    }

    bool has_suffix = host_file_take_suffix(file);
    struct node *fork = has_suffix ? find_naps_fork(source->node) : NULL;
    if (fork)
        whole_file_set_fork(file, RESOURCE_FORK, node_reader(fork, DATA_FORK));

    file->metadata.encoding = (uint8_t)source->options->encoding;
    if (!file->metadata.known && !host_file_unwrap(file, source->error))
        return false;

    metadata_merge(&file->metadata, &dates, ~file->metadata.known);
    return true;
}

/* ---- Reading ---- */

static void strip_to_data(struct whole_file *file)
{
    struct metadata all = metadata_derive(&file->metadata, KNOWN_LOCK);
    file->metadata = (struct metadata){0};
    metadata_merge(&file->metadata, &all, KNOWN_MODIFIED | KNOWN_LOCK);

    file->forks[RESOURCE_FORK] = (struct reader){0};
    file->has[RESOURCE_FORK] = false;
}

static bool read_node(struct source *source, struct whole_file *file)
{
    struct node *node = source->node;
    if (!node->is_folder && !node_is_readable(node))
        return false;
    if (node->entry.is_link)
        return fail(source->error, EINVAL, "this is a link; a disk holds only files and folders");

    whole_file_of(node, file);
    file->metadata.known &= ~(unsigned)KNOWN_DOS_TYPE;

    /* It keeps the date that it shows, and one that shows none does not pass for a new file. */
    file->metadata.known |= KNOWN_MODIFIED;

    /* A root has no name, and yet is no litter. */
    if (!file->name[0])
        strcpy(file->name, ".");
    if (node->fixed)
        file->metadata = (struct metadata){0};

    if (source->options->raw) {
        strip_to_data(file);
        return true;
    }
    if (node->is_folder)
        return true;
    if (!source_native_node(source))
        return read_member(source, file);

    /* A Mac file with no type is to have none, and not the one that its name suggests. */
    file->metadata.known |= node->volume->filesystem->types.stored & KNOWN_FINDER_INFO;
    return true;
}

static enum source_walk walk(struct source *folder, source_visitor *visit, void *context)
{
    if (folder->node->broken) {
        error_set(folder->error, EIO,
                  "this folder is damaged, and files may be missing from it; "
                  "`orchardfs get -r` rescues the rest");
        return WALK_CANNOT_LIST;
    }

    bool is_from_host = !source_native_node(folder) && !folder->options->raw;
    node_sort_children(folder->node);

    for (size_t i = 0; i < node_child_count(folder->node); i++) {
        struct node *node = node_child(folder->node, i);
        if (is_from_host && (host_folder_is_litter(node_name(node)) || is_companion(node)))
            continue;

        struct source child = {.kind = folder->kind,
                               .options = folder->options,
                               .error = folder->error,
                               .is_folder = node->is_folder,
                               .node = node};
        if (!visit(context, node_name(node), &child))
            return WALK_STOPPED;
    }
    return WALK_DONE;
}

/* ---- Opening ---- */

static void close_source(struct source *source)
{
    vfs_close(source->vfs);
}

static const struct source_kind image_kind = {read_node, walk, close_source};

bool image_source_open(struct source *source, const char *path, size_t length)
{
    LOCAL_BUFFER(outer);
    buffer_append(&outer, span_of(path, length));

    struct vfs_options options = {.need = VFS_ANYTHING,
                                  .image = {.access = ACCESS_GLANCE,
                                            .volume.sectors = source->options->sectors,
                                            .volume.encoding = source->options->encoding}};
    source->kind = &image_kind;
    source->vfs = vfs_open(buffer_text(&outer), &options, source->error);
    if (!source->vfs)
        return false;

    struct vnode start;
    struct route route;
    const char *rest = path + length + strspn(path + length, "/");
    if (!vfs_start(source->vfs, &start) || !path_follow(source->vfs, start, rest, &route))
        return false;

    LOCAL_BUFFER(trimmed);
    path_trim_slashes(path, &trimmed);
    source->node = route.end.view.node;
    source->is_folder = source->node->is_folder;
    source->means_content = vnode_is_root(route.end) || path_names_content(buffer_text(&trimmed));
    return true;
}
