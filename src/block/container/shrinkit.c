/* A ShrinkIt archive that holds one disk is that disk. Any other is passed on as it is, to be read
 * as a volume. */
#include "block/container/container.h"
#include "block/container/nufx.h"

static bool shrinkit_recognise(struct span head, uint64_t size)
{
    (void)size;
    return nufx_recognise(head);
}

/* Fails if the archive is damaged before its first record ends. */
static bool count_disks(struct reader archive, struct nufx_thread *disk, unsigned *disks)
{
    struct nufx_record record;
    uint64_t offset;
    uint32_t count;
    if (!nufx_begin(archive, &offset, &count))
        return false;
    for (uint32_t i = 0; i < count; i++, offset = record.end) {
        if (!nufx_read_record(archive, offset, &record))
            return i > 0;
        if (record.threads[NUFX_DISK].offset) {
            *disk = record.threads[NUFX_DISK];
            ++*disks;
        }
    }
    return true;
}

static struct device *shrinkit_open(struct device *outer, struct span head)
{
    LOCAL_BUFFER(content);
    struct nufx_thread disk;
    unsigned disks = 0;
    (void)head;
    if (!count_disks(device_reader(outer), &disk, &disks) ||
        (disks == 1 && !nufx_expand(device_reader(outer), &disk, &content)))
        return NULL;
    struct device *device =
        disks == 1 ? decoded_open(outer, &content, NULL) : slice_open(outer, 0, outer->size);
    if (!device)
        return NULL;
    device->order = ORDER_BLOCKS;
    device->is_archive = disks != 1;
    if (device->is_archive)
        device->read_only = "an archive cannot be changed; copy its files to a disk";
    return device;
}

const struct container shrinkit_container = {"ShrinkIt", shrinkit_recognise, shrinkit_open, NULL};
