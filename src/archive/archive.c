#include "archive/archive.h"

#include "block/container/container.h"

static const struct archive_format *const FORMATS[] = {&shrinkit_format, &zip_format,
                                                       &stuffit_format,  &stuffit5_format,
                                                       &binary2_format,  &compact_pro_format};

const struct archive_format *archive_recognise(struct span head, uint64_t size)
{
    for (size_t i = 0; i < COUNT(FORMATS); i++)
        if (FORMATS[i]->recognise(head, size))
            return FORMATS[i];
    return NULL;
}

bool archive_unpack(const struct archive_format *format, struct reader archive,
                    const struct packed_fork *packed, struct spool *content)
{
    if (packed->size > EXPANSION_LIMIT)
        return container_too_large(archive.error, format->member_title);

    if (!format->unpack(archive, packed, content)) {
        spool_free(content);
        return false;
    }
    return true;
}

/* ---- The layer that an archive adds to a stack of devices ---- */

bool archive_check_depth(unsigned zip_depth, struct error *error)
{
    if (zip_depth >= DEEPEST_ZIP)
        return fail(error, ELOOP, "archives nest at most %d deep; unpack this one first",
                    DEEPEST_ZIP);
    return true;
}

static bool may_enter(const struct archive_format *format, const struct device *outer)
{
    if (!format->filesystem.is_collection)
        return true;
    return archive_check_depth(outer->zip_depth, outer->error);
}

static void mark_as_inside(struct device *device, const struct archive_format *format)
{
    device->container = format->name;
    if (format->filesystem.is_collection)
        device->zip_depth++;
}

struct device *archive_open_whole(const struct archive_format *format, struct device *outer)
{
    if (!may_enter(format, outer))
        return NULL;

    struct device *device = slice_open(outer, 0, outer->size);
    if (!device)
        return NULL;

    mark_as_inside(device, format);
    device->order = ORDER_BLOCKS;
    device->is_archive = true;
    device->read_only = "an archive cannot be changed; copy its files to a disk";
    return device;
}

/* ---- An archive that stands for one member ---- */

struct peeled {
    struct device device;
    const struct archive_format *format;
    struct spool data;
    struct packed_fork resource_fork;
};

static bool peeled_read(struct device *device, uint64_t offset, struct span into)
{
    const struct peeled *peeled = (struct peeled *)device;

    return reader_read(spool_reader(&peeled->data, device->error), offset, &into);
}

static bool peeled_load_resource_fork(struct device *device, struct buffer *fork)
{
    LOCAL_SPOOL(content);
    const struct peeled *peeled = (struct peeled *)device;
    struct reader archive = device_reader(device->below);

    if (!peeled->resource_fork.size)
        return true;
    if (!archive_unpack(peeled->format, archive, &peeled->resource_fork, &content))
        return false;
    return reader_load(spool_reader(&content, device->error), fork);
}

/* The data fork's checksum was checked when it was unpacked. */
static bool verify_resource_fork(struct device *device)
{
    LOCAL_BUFFER(fork);

    return peeled_load_resource_fork(device, &fork);
}

/* A disk that is cut is still good for the blocks before the cut, as a short image is. */
static bool unpack_data(struct peeled *peeled, struct reader archive, const struct member *member)
{
    const struct packed_fork *packed = &member->forks[DATA_FORK];

    if (archive_unpack(peeled->format, archive, packed, &peeled->data))
        return true;
    if (!member->is_cut || packed->size > EXPANSION_LIMIT)
        return false;

    bool is_salvaged = peeled->format->salvage(archive, packed, &peeled->data);
    if (!is_salvaged)
        return false;
    if (!peeled->data.size)
        return fail(archive.error, EIO, "this %s is cut short", peeled->format->filesystem.title);

    peeled->device.is_cut = true;
    return true;
}

static void peeled_release(struct device *device)
{
    spool_free(&((struct peeled *)device)->data);
}

static struct device *peel(const struct archive_format *format, struct device *outer,
                           const struct member *member)
{
    static const struct device_ops ops = {.read = peeled_read,
                                          .release = peeled_release,
                                          .load_resource_fork = peeled_load_resource_fork};

    struct peeled *peeled = device_new(sizeof *peeled, &ops, outer);
    if (!peeled)
        return NULL;

    struct device *device = &peeled->device;
    peeled->format = format;
    if (!unpack_data(peeled, device_reader(outer), member)) {
        device_pop(device);
        return NULL;
    }
    peeled->resource_fork = member->forks[RESOURCE_FORK];

    mark_as_inside(device, format);
    device->size = peeled->data.size;
    device->weight = peeled->data.memory.capacity;
    device->read_only = DECODED_IS_READ_ONLY;
    if (format->is_wrapper && peeled->resource_fork.size)
        device->verify = verify_resource_fork;
    if (member->is_disk)
        device->order = ORDER_BLOCKS;
    return device;
}

/* The members that an archive may stand for. */
struct candidates {
    const struct archive_format *format;
    size_t count;
    struct member last; /* without its path */
};

static bool note_candidate(void *context, const struct member *member)
{
    struct candidates *candidates = context;

    if (candidates->format->is_wrapper || candidates->format->may_stand_for(member)) {
        candidates->count++;
        candidates->last = *member;
        candidates->last.path = NO_SPAN;
    }
    return true;
}

struct device *archive_open(const struct archive_format *format, struct device *outer)
{
    struct candidates candidates = {.format = format};
    struct listing listing = {.visit = note_candidate, .context = &candidates};

    if (!format->may_stand_for && !format->is_wrapper)
        return archive_open_whole(format, outer);
    if (!may_enter(format, outer) || !format->list(device_reader(outer), &listing))
        return NULL;

    /* Where a cut comes after a whole member, others may have followed it. */
    bool may_have_had_more = listing.is_cut && !candidates.last.is_cut;
    if (candidates.count == 1 && !may_have_had_more)
        return peel(format, outer, &candidates.last);
    if (!format->filesystem.is_collection)
        return archive_open_whole(format, outer);

    if (listing.is_cut) {
        error_set(outer->error, EISDIR,
                  "this %s is cut short; `orchardfs ls` lists the files before the cut",
                  format->filesystem.title);
        return NULL;
    }

    error_set(outer->error, EISDIR,
              "this %s holds %zu files; `orchardfs ls` lists them, and a path may go on into one",
              format->filesystem.title, candidates.count);
    return NULL;
}
