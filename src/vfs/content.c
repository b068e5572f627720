/* A vnode's status, bytes and attributes, from its disk or from the host. */
#include "os/system.h"
#include "vfs/shelf/files.h"
#include "vfs/vnode.h"

#include <sys/statvfs.h>

/* ---- Status ---- */

static struct timespec time_of(const struct facts *facts)
{
    int64_t fraction = (facts->modified % SECOND + SECOND) % SECOND;
    return (struct timespec){date_fit_time_t((facts->modified - fraction) / SECOND),
                             (long)fraction};
}

static void describe_item(struct vnode vnode, struct stat *status)
{
    const struct facts *facts = &vnode.item->facts;
    mode_t mode = facts->mode & ~(mode_t)(S_ISUID | S_ISGID | S_ISVTX);
    uint64_t size = vnode_is_folder(vnode) ? 0 : facts->size;

    /* A file that shows as a folder can be entered by whoever may read it. */
    if (vnode.disk)
        mode = S_IFDIR | S_IWUSR | (mode & 0666) | (mode & 0444) >> 2;

    *status = (struct stat){.st_mode = mode,
                            .st_nlink = 1,
                            .st_size = (off_t)size,
                            .st_blocks = (blkcnt_t)DIVIDE_UP(size, BLOCK_SIZE),
                            .st_mtim = time_of(facts)};
}

static bool describe_view(struct vnode vnode, struct stat *status)
{
    struct view_status shown;
    if (!disk_status(vnode.disk, vnode.view, &shown))
        return false;

    mode_t mode = vnode_is_folder(vnode) ? S_IFDIR | 0777 : S_IFREG | 0666;
    if (shown.read_only)
        mode &= ~(mode_t)0222;

    *status = (struct stat){.st_mode = mode,
                            .st_nlink = shown.has_name,
                            .st_size = (off_t)shown.size,
                            .st_blocks = (blkcnt_t)shown.blocks,
                            .st_mtim = shown.modified};
    return true;
}

bool vnode_status(struct vfs *vfs, struct vnode vnode, struct stat *status)
{
    bool stands_for_file = vnode_is_root(vnode) && !vnode_is_direct(vfs, vnode);

    if (!vnode.disk || stands_for_file)
        describe_item(vnode, status);
    else if (!describe_view(vnode, status))
        return false;

    /* The kernel drops its pages and listings when a time differs, and only then. */
    if (vnode.disk || vnode_is_folder(vnode))
        status->st_mtim.tv_nsec = (status->st_mtim.tv_nsec + vnode.item->generation) % SECOND;

    status->st_atim = status->st_mtim;
    status->st_ctim = status->st_mtim;
    status->st_ino = (ino_t)vnode_serial(vfs, vnode);
    return true;
}

struct space vnode_space(struct vfs *vfs, struct vnode vnode)
{
    struct statvfs host;

    if (vnode.disk) {
        const struct volume *volume = vnode.view.node->volume;
        return volume->filesystem->space(volume);
    }

    if (fstatvfs(shelf_descriptor(vfs, vfs->top), &host) != 0)
        return (struct space){.unit = BLOCK_SIZE};
    return (struct space){.unit = (uint32_t)host.f_frsize,
                          .total = host.f_blocks,
                          .free = host.f_bfree,
                          .reserved = host.f_bfree - MIN(host.f_bavail, host.f_bfree)};
}

/* ---- Bytes ---- */

bool vnode_host_bytes(struct vfs *vfs, struct vnode vnode, struct reader *bytes)
{
    if (!S_ISREG(vnode.item->facts.mode))
        return fail(vfs->error, EINVAL, "this is not a file");

    const struct opened *opened = cache_open(vfs, vnode.item);
    if (!opened)
        return false;
    *bytes = opened->loan.parts[IMAGE_FILE];
    return true;
}

bool vnode_read(struct vfs *vfs, struct vnode vnode, uint64_t offset, struct span *into)
{
    struct reader bytes;

    if (vnode.disk)
        return disk_read(vnode.disk, vnode.view, offset, into);
    return vnode_host_bytes(vfs, vnode, &bytes) && reader_read(bytes, offset, into);
}

bool vnode_was_overtaken(const struct vfs *vfs, struct vnode vnode)
{
    return !vfs->direct && shelf_file_was_overtaken(item_outermost(vnode.item));
}

bool vnode_seek(struct vfs *vfs, struct vnode vnode, bool hole, uint64_t *offset)
{
    if (vnode.disk)
        return disk_seek(vnode.disk, vnode.view, hole, offset);

    /* The host's files show no holes. */
    if (*offset >= vnode.item->facts.size)
        return fail(vfs->error, ENXIO, "there is no data past that offset");
    if (hole)
        *offset = vnode.item->facts.size;
    return true;
}

bool vnode_read_link(struct vfs *vfs, struct vnode vnode, struct buffer *target)
{
    if (vnode.disk || !S_ISLNK(vnode.item->facts.mode))
        return fail(vfs->error, EINVAL, "this is not a link");
    return shelf_read_link(vfs, vnode.item, target);
}

/* ---- Attributes ---- */

void vnode_list_attributes(struct vfs *vfs, struct vnode vnode, struct buffer *names)
{
    if (vnode.disk)
        disk_list_attributes(vnode.disk, vnode.view, names);
    else
        shelf_list_attributes(vfs, vnode.item, names);
}

bool vnode_get_attribute(struct vfs *vfs, struct vnode vnode, const char *name,
                         struct buffer *value)
{
    if (vnode.disk)
        return disk_get_attribute(vnode.disk, vnode.view, name, value);
    return shelf_get_attribute(vfs, vnode.item, name, value);
}
