#include "transfer/resize.h"

#include "image/check.h"
#include "transfer/blank.h"
#include "volume/change.h"
#include "volume/startup.h"

#define KILOBYTE UINT64_C(1024)
#define MEGABYTE (1024 * KILOBYTE)

/* ---- The source ---- */

static bool is_resizable(const struct volume *source)
{
    if (source->root->sealed)
        return fail(source->error, EINVAL,
                    "this drive has partitions; choose the one to resize with --partition N");
    if (source->device->is_archive)
        return fail(source->error, EINVAL,
                    "this is an archive of files, and no disk; `orchardfs get -r` copies them out");
    if (!source->filesystem->take_all)
        return fail(
            source->error, ENOTSUP,
            "%s disks cannot be resized; `orchardfs put -r` copies their files to a new disk",
            source->filesystem->title);
    return true;
}

/* A copy would look sound, with nothing to show which of its files are wrong. */
static bool is_sound(const struct volume *source, const struct scan *scan)
{
    if (scan->failed)
        return false;
    if (!scan->damage)
        return true;

    LOCAL_BUFFER(worst);
    scan_describe_worst(scan, &worst);
    return fail(source->error, EIO,
                "a damaged disk cannot be resized (%s); run `orchardfs check --repair` on a copy "
                "of it first",
                buffer_text(&worst));
}

/* The file system of a hybrid's other half, or NULL. */
static const struct filesystem *other_half(const struct volume *source)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++)
        if ((*each)->yields != source->filesystem->yields && (*each)->probe(source->device))
            return *each;
    return NULL;
}

static const struct finding *find_unowned(const struct scan *scan)
{
    for (size_t i = 0; i < scan_count(scan); i++)
        if (scan_finding(scan, i)->kind == FINDING_UNOWNED)
            return scan_finding(scan, i);
    return NULL;
}

static void describe_omissions(const struct volume *source, const struct scan *scan,
                               struct buffer *text)
{
    const struct filesystem *other = other_half(source);
    const struct finding *unowned = find_unowned(scan);
    if (!other && !unowned)
        return;

    buffer_print(text, "only the %s files were copied, so keep the source too",
                 source->filesystem->title);
    if (other)
        buffer_print(text, "; it also holds a %s volume", other->title);
    if (unowned)
        buffer_print(text, "; %s", unowned->message);
}

static bool examine(struct volume *source, struct buffer *omitted)
{
    struct scan scan = {0};
    scan_image(image_of(source), &scan);

    bool ok = is_sound(source, &scan);
    if (ok)
        describe_omissions(source, &scan, omitted);

    scan_free(&scan);
    return ok && buffer_check(omitted, source->error);
}

/* ---- The copy ---- */

/* The name goes over as it is stored, even if it is one that no user may give. */
static bool take_name(struct volume *volume, struct volume *source)
{
    if (!volume_begin_change(volume))
        return false;
    if (!name_span(&source->name).size)
        return true;
    return volume->filesystem->set_name(volume, name_span(&source->name));
}

static bool take_content(struct volume *volume, struct volume *source)
{
    if (!startup_copy_boot_blocks(volume, source))
        return false;
    return volume->filesystem->take_all(volume, source);
}

/* Commits a step, which works beneath the tree, and builds the tree again. */
static bool finish_step(struct image *image, bool ok)
{
    return image_finish(image, ok) && image_reload(image);
}

static bool fill(struct image *image, struct volume *source)
{
    if (!finish_step(image, take_name(image->volumes.first, source)))
        return false;
    return finish_step(image, take_content(image->volumes.first, source));
}

static struct image *build(struct volume *source, uint64_t size, struct spool *disk)
{
    struct blank blank = {
        .filesystem = source->filesystem, .name = "NEW", .size = size, .now = volume_now(source)};
    struct image *image = blank_build(&blank, disk, source->error);
    if (!image)
        return NULL;

    if (!fill(image, source)) {
        image_close(image);
        return NULL;
    }

    image->volumes.first->size = disk->size; /* what lies past its last block is saved with it */
    return image;
}

/* ---- A size that would do ---- */

/* Only building it tells for sure, as a volume's own structures depend on its size. */
static bool fits_in(struct volume *source, uint64_t size)
{
    LOCAL_SPOOL(disk);
    struct image *image = build(source, size, &disk);

    return image && image_close(image);
}

/* The files take at least this: the first count includes holes, and the second slack. */
static uint64_t fewest_bytes(struct volume *source)
{
    uint64_t lengths = 0;
    FOR_EACH_NODE (node, source->root)
        if (!node->is_folder)
            lengths += (uint64_t)node->entry.size[DATA_FORK] + node->entry.size[RESOURCE_FORK];

    struct space space = source->filesystem->space(source);
    return MIN(lengths, (space.total - space.free) * space.unit);
}

/* The floppies, and then whole megabytes, about an eighth apart and with every power of two. */
static uint64_t next_usual_size(uint64_t size)
{
    static const uint64_t floppies[] = {140, 400, 800, 1440};
    for (size_t i = 0; i < sizeof floppies / sizeof *floppies; i++)
        if (floppies[i] * KILOBYTE > size)
            return floppies[i] * KILOBYTE;

    uint64_t power = MEGABYTE;
    while (power <= size)
        power *= 2;
    return MIN(DIVIDE_UP(size + size / 8, MEGABYTE) * MEGABYTE, power);
}

/* 0 if none is found. */
static uint64_t find_size_above(struct volume *source, uint64_t too_small)
{
    uint64_t least = MAX(too_small, fewest_bytes(source));
    uint64_t most = 2 * MAX(least, source->size) + MEGABYTE;

    for (uint64_t size = next_usual_size(least); size <= most; size = next_usual_size(size))
        if (fits_in(source, size))
            return size;

    /* The largest volume that a file system allows need not be of a usual size. */
    return fits_in(source, source->size) ? source->size : 0;
}

/* As --size takes it. */
static void print_size(uint64_t size, struct buffer *text)
{
    if (size % MEGABYTE == 0)
        buffer_print(text, "%juM", (uintmax_t)(size / MEGABYTE));
    else if (size % KILOBYTE == 0)
        buffer_print(text, "%juK", (uintmax_t)(size / KILOBYTE));
    else
        buffer_print(text, "%ju", (uintmax_t)size);
}

/* If no size would do, the size was not the cause, and the error stays as it is. */
static void advise_on_size(struct volume *source, uint64_t too_small)
{
    struct error cause = *source->error;
    uint64_t enough = find_size_above(source, too_small);
    if (!enough) {
        *source->error = cause;
        return;
    }

    LOCAL_BUFFER(given);
    LOCAL_BUFFER(advised);
    print_size(too_small, &given);
    print_size(enough, &advised);
    error_set(source->error, ENOSPC, "the files do not fit in %s; --size %s would do",
              buffer_text(&given), buffer_text(&advised));
}

struct image *resize_build(struct volume *source, uint64_t size, struct spool *disk,
                           struct buffer *omitted)
{
    if (!is_resizable(source) || !examine(source, omitted))
        return NULL;

    struct image *image = build(source, size, disk);
    if (!image && source->error->code == ENOSPC) {
        spool_free(disk);
        advise_on_size(source, size);
    }
    return image;
}
