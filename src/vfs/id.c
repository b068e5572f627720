/* Two schemes of numbers, told apart by the top bit.
 *
 * In the direct image, which can be changed, an id is the address of a node. So it follows a file
 * through renames, and costs nothing to look up, but the node must be pinned.
 *
 * Elsewhere the kernel may hold a million ids, in images that have long been closed. So there an id
 * takes no memory: it is an item's number and the key of a path in its image. */
#include "vfs/cache.h"
#include "vfs/vnode.h"

#include <assert.h>

enum { KEY_BITS = 32, NUMBER_SHIFT = KEY_BITS + KIND_BITS };

#define BY_NUMBER (UINT64_C(1) << 63)

bool id_is_direct(uint64_t id)
{
    return !(id & BY_NUMBER);
}

uint64_t id_of_direct_view(struct view view)
{
    uint64_t address = (uintptr_t)view.node;
    assert(id_is_direct(address) && !(address & KIND_MASK));
    return address | view.kind;
}

struct view direct_view_of_id(uint64_t id)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    struct node *node = (struct node *)(uintptr_t)(id & ~(uint64_t)KIND_MASK);
    return (struct view){node, (enum view_kind)(id & KIND_MASK)};
}

static uint64_t number_and_key(struct vnode vnode)
{
    uint64_t key = vnode.disk ? key_of(&vnode.item->opened->keys, vnode.view.node) : 0;
    return (uint64_t)vnode.item->number << NUMBER_SHIFT | key << KIND_BITS;
}

uint64_t vnode_id(const struct vfs *vfs, struct vnode vnode)
{
    if (vnode_is_direct(vfs, vnode))
        return id_of_direct_view(vnode.view);
    return BY_NUMBER | number_and_key(vnode) | vnode.view.kind;
}

bool vnode_of_id(struct vfs *vfs, uint64_t id, struct vnode *vnode)
{
    if (id_is_direct(id)) {
        *vnode = (struct vnode){vfs->top, vfs->direct, direct_view_of_id(id)};
        return true;
    }

    uint32_t key = (uint32_t)(id >> KIND_BITS);
    struct item *item = item_current(vfs, (uint32_t)((id & ~BY_NUMBER) >> NUMBER_SHIFT));
    if (!item)
        return false;
    *vnode = (struct vnode){.item = item};

    if (item->kind != ITEM_IMAGE) {
        bool is_itself = key == 0 && !item->is_nested;
        return is_itself ? true : fail(vfs->error, ESTALE, "it is no longer there");
    }

    vnode->disk = cache_enter(vfs, item);
    if (!vnode->disk)
        return false;
    vnode->view.node = keys_find(&item->opened->keys, key);
    vnode->view.kind = (enum view_kind)(id & KIND_MASK);
    return vnode->view.node ? true : fail(vfs->error, ESTALE, "it is no longer there");
}

uint64_t vnode_serial(const struct vfs *vfs, struct vnode vnode)
{
    if (vnode_is_root(vnode) && vnode.item->is_nested) {
        struct item *outer = vnode.item->parent;
        struct vnode file = {outer, outer->opened->disk, {vnode.item->opened->node, VIEW_DATA}};
        return vnode_serial(vfs, file);
    }

    /* cp goes by these, and so meets a sidecar or a fork before its file. */
    uint64_t rank = KIND_MASK - vnode.view.kind;
    if (vnode_is_direct(vfs, vnode))
        return disk_serial(vnode.view.node) << KIND_BITS | rank;
    return number_and_key(vnode) | rank;
}
