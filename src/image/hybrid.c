/* A floppy with two file systems. Each should mark the other's blocks as used, but a repair would
 * free them, and not every such disk was made with care. */
#include "image/image.h"
#include "volume/scan/scan.h"

/* The blocks of a volume, by use. */
static bool survey(struct image *image, const struct filesystem *filesystem, struct buffer *usage)
{
    struct volume_set trial = {.error = image->error, .store = image->store};
    struct scan scan = {.usage = usage};
    struct volume *volume = volume_load(&trial, filesystem, image->device);
    if (volume)
        scan_volume(volume, &scan);
    scan_free(&scan);
    volumes_unload(&trial);
    return volume && buffer_check(usage, image->error);
}

static bool is_owned(struct span usage, size_t block)
{
    enum usage use = get_u8(usage, block);
    return use == USAGE_SYSTEM || use == USAGE_DIRECTORY || use == USAGE_FILE;
}

/* DOS takes its first tracks for its own whenever they are marked as used. */
static void disown_system(struct span guest)
{
    for (size_t block = 0; block < guest.size; block++)
        if (guest.data[block] == USAGE_SYSTEM)
            guest.data[block] = USAGE_UNOWNED;
}

static size_t first_directory_block(struct span usage)
{
    size_t block = 0;
    while (block < usage.size && usage.data[block] != USAGE_DIRECTORY)
        block++;
    return block;
}

/* Pascal has no bitmap, and keeps a guest's blocks for it under a file. */
static void uncover(struct span host, size_t guest_block)
{
    for (size_t block = guest_block + 1; get_u8(host, block) == USAGE_FILE; block++)
        put_u8(host, block, USAGE_UNOWNED);
    for (size_t block = guest_block; get_u8(host, block) == USAGE_FILE; block--)
        put_u8(host, block, USAGE_UNOWNED);
}

static const struct filesystem *other_on(struct device *device, const struct filesystem *own)
{
    const struct filesystem *const *each = FILESYSTEMS;
    while (*each && ((*each)->yields == own->yields || !(*each)->probe(device)))
        each++;
    return *each;
}

bool image_fence_other_half(struct image *image)
{
    LOCAL_BUFFER(ours);
    LOCAL_BUFFER(theirs);
    const struct filesystem *own = image->volumes.first->filesystem;
    const struct filesystem *other = image->device->read_only ? NULL : other_on(image->device, own);
    if (!other || !survey(image, other, &theirs))
        return true;
    if (!survey(image, own, &ours))
        return false;
    struct span host = buffer_span(own->yields ? &theirs : &ours);
    struct span guest = buffer_span(own->yields ? &ours : &theirs);
    size_t guest_block = first_directory_block(guest);
    /* A guest whose directory lies in free blocks is only what formatting left behind. */
    if (!own->yields && guest_block < host.size && host.data[guest_block] == USAGE_FREE)
        return true;
    uncover(host, guest_block);
    disown_system(guest);

    buffer_resize(&image->volumes.other_half, DIVIDE_UP(theirs.size, 8));
    for (size_t block = 0; block < theirs.size; block++)
        put_bit(buffer_span(&image->volumes.other_half), block,
                is_owned(buffer_span(&theirs), block) && !is_owned(buffer_span(&ours), block));
    struct device *fence = fence_open(image->device, &image->volumes.other_half);
    if (!fence)
        return false;
    image->device = fence;
    return buffer_check(&image->volumes.other_half, image->error) && image_reload(image);
}
