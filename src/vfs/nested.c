#include "vfs/nested.h"

#include "os/system.h"
#include "vfs/disk/written.h"
#include "volume/path.h"
#include "volume/read.h"

#include <assert.h>

/* What may be unpacked from the volumes within the volumes of one host file: this much, and that
 * many times the file's own size. Each volume counts for at least the last. */
enum { BUDGET = 1 << 30, BUDGET_FACTOR = 100, LEAST_COST = 64 << 10 };

/* ---- Finding one ---- */

static struct facts facts_of_node(const struct vfs *vfs, const struct node *node)
{
    return (struct facts){.inode = node->id,
                          .size = node->entry.size[DATA_FORK],
                          .modified = date_to_host(node->entry.metadata.modified) * SECOND,
                          .changed = vfs->epoch,
                          .mode = S_IFREG | 0666};
}

static struct node *find_node(struct vfs *vfs, const struct item *item)
{
    struct disk *disk = cache_enter(vfs, item->parent);
    if (!disk)
        return NULL;

    const char *path = item->name;
    struct node *node = node_follow(disk->image->volumes.tree.root, &path);
    if (node && !node->is_folder && !path[0])
        return node;

    error_set(vfs->error, ESTALE, "it is no longer there");
    return NULL;
}

static void take_node(struct vfs *vfs, struct item *item, const struct node *node)
{
    struct facts facts = facts_of_node(vfs, node);
    if (item->kind != ITEM_UNSEEN && facts_equal(facts, item->facts))
        return;

    /* In a new epoch its children are all looked for again, and so can keep their numbers. */
    if (facts.changed == item->facts.changed)
        item_remove_children(vfs, item);

    /* A link could lead outside, so it is only a file that holds its target. */
    item_renew(vfs, item, facts, node->entry.is_link ? ITEM_FILE : ITEM_UNREAD);
    if (item->kind == ITEM_UNREAD)
        item_classify(vfs, item);
}

struct item *nested_known_item(const struct vfs *vfs, const struct item *parent,
                               const struct node *node)
{
    LOCAL_BUFFER(path);
    node_path(node, &path);
    return item_named(vfs, parent, buffer_text(&path));
}

struct item *nested_item(struct vfs *vfs, struct item *parent, const struct node *node)
{
    LOCAL_BUFFER(path);
    node_path(node, &path);
    if (!buffer_check(&path, vfs->error))
        return NULL;

    struct item *item = item_named(vfs, parent, buffer_text(&path));
    if (!item)
        item = item_add(vfs, parent, buffer_text(&path), ITEM_UNSEEN);
    if (item)
        take_node(vfs, item, node);
    return item;
}

bool nested_bring_up_to_date(struct vfs *vfs, struct item *item)
{
    /* Only the direct image changes within an epoch. When one of the host's files does, all that is
     * nested in it is removed. */
    if (!item_is_direct(vfs, item->parent) && item->facts.changed == vfs->epoch)
        return true;

    struct node *node = item->parent->kind == ITEM_IMAGE ? find_node(vfs, item) : NULL;
    if (!node || disk_has_written(node)) {
        item_remove(vfs, item);
        return false;
    }

    take_node(vfs, item, node);
    return true;
}

static bool load_fork(void *node, struct device *data, struct buffer *fork)
{
    (void)data;
    struct reader bytes = node_reader(node, RESOURCE_FORK);
    return bytes.size <= LARGEST_RESOURCE_FORK ? reader_load(bytes, fork) : true;
}

bool nested_open(struct vfs *vfs, struct opened *opened)
{
    opened->node = find_node(vfs, opened->item);
    if (!opened->node)
        return false;

    opened->loan.parts[IMAGE_FILE] = node_reader(opened->node, DATA_FORK);
    opened->loan.resource_fork = (struct fork_source){load_fork, opened->node};
    return true;
}

bool nested_lies_on_disk(const struct item *item)
{
    for (; item->is_nested; item = item->parent)
        if (!item->parent->keeps_zip)
            return true;
    return false;
}

/* ---- The limits ---- */

static unsigned depth_of(const struct item *item)
{
    return item->is_nested ? depth_of(item->parent) + 1 : 0;
}

/* The files of the outermost volume are free: there are only so many of them. */
static void spend(struct item *item, uint64_t bytes)
{
    if (depth_of(item) > 1)
        item_outermost(item)->unpacked += bytes;
}

bool nested_admit(struct vfs *vfs, struct item *item)
{
    assert(item->is_nested && item->opened);

    if (depth_of(item) > DEEPEST_NESTING)
        return fail(vfs->error, ELOOP, "images nest at most %d deep; copy this one out first",
                    DEEPEST_NESTING);

    const struct item *outermost = item_outermost(item);
    uint64_t budget = BUDGET + BUDGET_FACTOR * outermost->facts.size;
    if (depth_of(item) > 1 && outermost->unpacked >= budget)
        return fail(vfs->error, EFBIG,
                    "the archives within this file unpack to over %ju MiB; copy this one out first",
                    (uintmax_t)(budget >> 20));

    if (item->opened->node->volume->device->is_archive)
        spend(item, item->facts.size);
    return true;
}

void nested_note_entered(struct item *item)
{
    spend(item, MAX(item->opened->weight, LEAST_COST));
}
