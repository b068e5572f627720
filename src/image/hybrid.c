/* Of the two file systems, the *minor* is the one that `yields`, and the *major* is the other. A
 * `usage` has an `enum usage` byte for each block. */
#include "image/hybrid.h"

#include "volume/scan/scan.h"

/* Fills `usage` as one file system sees the disk. */
static bool survey(struct image *image, const struct filesystem *filesystem, struct buffer *usage)
{
    struct volume_set trial = {.error = image->error, .store = image->store};
    struct scan scan = {.usage = usage};

    bool is_loaded = volume_load(&trial, filesystem, image->device) != NULL;
    if (is_loaded)
        scan_volume(trial.first, &scan);

    scan_free(&scan);
    volumes_unload(&trial);
    return is_loaded && buffer_check(usage, image->error);
}

static bool is_owned(struct span usage, size_t block)
{
    enum usage use = get_u8(usage, block);

    return use == USAGE_SYSTEM || use == USAGE_DIRECTORY || use == USAGE_FILE;
}

/* DOS takes its first tracks for its own whenever they are marked as used. */
static void disown_system(struct span minor)
{
    for (size_t block = 0; block < minor.size; block++)
        if (minor.data[block] == USAGE_SYSTEM)
            minor.data[block] = USAGE_UNOWNED;
}

/* The number of blocks, if there is none. */
static size_t first_directory_block(struct span usage)
{
    size_t block = 0;
    while (block < usage.size && usage.data[block] != USAGE_DIRECTORY)
        block++;
    return block;
}

/* Pascal has no bitmap, and keeps the minor's blocks for it under a file. */
static void disown_covering_file(struct span major, size_t minor_block)
{
    for (size_t block = minor_block + 1; get_u8(major, block) == USAGE_FILE; block++)
        put_u8(major, block, USAGE_UNOWNED);
    for (size_t block = minor_block; get_u8(major, block) == USAGE_FILE; block--)
        put_u8(major, block, USAGE_UNOWNED);
}

static const struct filesystem *find_other(struct device *device, const struct filesystem *own)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++)
        if ((*each)->yields != own->yields && (*each)->probe(device))
            return *each;
    return own->yields ? filesystem_probe_read_only(device) : NULL;
}

/* Refuses writes to the blocks that only they own. */
static bool put_up_fence(struct image *image, struct span ours, struct span theirs)
{
    struct buffer *fenced = &image->volumes.other_half;

    buffer_resize(fenced, DIVIDE_UP(theirs.size, 8));
    if (!buffer_check(fenced, image->error))
        return false;
    for (size_t block = 0; block < theirs.size; block++)
        put_bit(buffer_span(fenced), block, is_owned(theirs, block) && !is_owned(ours, block));

    struct device *fence = fence_open(image->device, fenced);
    if (!fence)
        return false;

    image->device = fence;
    return image_reload(image);
}

bool hybrid_fence_other_half(struct image *image)
{
    LOCAL_BUFFER(ours);
    LOCAL_BUFFER(theirs);
    if (image->volumes.first->read_only)
        return true;

    const struct filesystem *own = image->volumes.first->filesystem;
    const struct filesystem *other = find_other(image->device, own);
    if (!other || !survey(image, other, &theirs))
        return true;
    if (!survey(image, own, &ours))
        return false;

    struct span major = buffer_span(own->yields ? &theirs : &ours);
    struct span minor = buffer_span(own->yields ? &ours : &theirs);
    size_t minor_directory = first_directory_block(minor);

    /* A minor whose directory lies in free blocks is only what formatting left behind. */
    bool is_left_over = minor_directory < major.size && major.data[minor_directory] == USAGE_FREE;
    if (is_left_over && !own->yields)
        return true;

    /* So is a read-only major that keeps no room for the minor's directory. */
    if (!other->format && get_u8(major, minor_directory) != USAGE_UNOWNED)
        return true;

    disown_covering_file(major, minor_directory);
    disown_system(minor);
    return put_up_fence(image, buffer_span(&ours), buffer_span(&theirs));
}
