#include "block/container/new_file.h"

#include "base/charset.h"
#include "block/container/container.h"

enum { TRACK_SECTORS = 16, OLD_TRACK_SECTORS = 13, TRACK_SIZE = TRACK_SECTORS * SECTOR_SIZE };

static const struct creatable {
    const char *extension;
    const struct container *container; /* NULL for a bare volume */
} CREATABLE[] = {
    {".po", NULL},
    {".hdv", NULL},
    {".do", NULL},
    {".dsk", NULL},
    {".d13", NULL},
    {".img", NULL},
    {".hfv", NULL},
    {".hda", NULL},
    {".2mg", &twoimg_container},
    {".dc42", &diskcopy_container},
    {".image", &diskcopy_container},
};

static struct device *source_of(const struct new_file *file)
{
    return file->shuffled ? file->shuffled : file->device;
}

static bool read_volume(const struct reader *reader, uint64_t offset, struct span into)
{
    struct device *device = source_of(reader->source);
    if (!device->has_gaps && offset + into.size <= device->size)
        return device_read(device, offset, into);

    span_clear(into);

    while (into.size) {
        struct span piece = span_slice(into, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        bool is_present = device_holds(device, offset, piece.size);
        if (is_present && !device_read(device, offset, piece))
            return false;
        offset += piece.size;
        into = span_from(into, piece.size);
    }
    return true;
}

static uint64_t skip_in_volume(const struct reader *reader, uint64_t offset)
{
    const struct new_file *file = reader->source;
    if (offset >= source_of(file)->size)
        return MAX(offset, file->size);
    return device_skip_zeros(source_of(file), offset);
}

struct reader new_file_volume(const struct new_file *file)
{
    return (struct reader){.read = read_volume,
                           .source = file,
                           .size = file->size,
                           .error = file->device->error,
                           .skip_zeros = skip_in_volume};
}

static bool read_whole(const struct reader *reader, uint64_t offset, struct span into)
{
    const struct new_file *file = reader->source;
    struct reader parts[] = {reader_of_span(buffer_span(&file->head), reader->error),
                             new_file_volume(file),
                             reader_of_span(buffer_span(&file->tail), reader->error)};

    for (size_t i = 0; i < COUNT(parts); i++) {
        struct span piece = into;
        if (!reader_read(parts[i], offset, &piece))
            return false;
        offset -= MIN(offset, parts[i].size);
        into = span_from(into, piece.size);
    }
    return true;
}

static uint64_t skip_in_whole(const struct reader *reader, uint64_t offset)
{
    const struct new_file *file = reader->source;
    uint64_t start = file->head.size;
    if (offset < start || offset - start >= file->size)
        return offset;

    return start + reader_skip_zeros(new_file_volume(file), offset - start);
}

/* Tracks of 13 or 32 sectors have only one order. */
static bool wants_dos_order(const struct new_file *file, const char *path)
{
    if (!file->track_sectors)
        return container_order_for(path, file->size) == ORDER_DOS;
    if (file->track_sectors != TRACK_SECTORS)
        return false;
    return ends_with(path, ".do") || ends_with(path, ".dsk");
}

static bool lay_out_bare(struct new_file *file, const char *path)
{
    struct error *error = file->device->error;
    if (ends_with(path, ".d13") && file->track_sectors != OLD_TRACK_SECTORS)
        return fail(error, EINVAL, "a .d13 file holds a DOS 3.2 disk, of 13 sectors a track");
    if (!wants_dos_order(file, path))
        return true;
    if (file->size % TRACK_SIZE)
        return fail(error, EINVAL, "a DOS-order image holds whole tracks, a multiple of 8 blocks");

    /* The shuffle is its own inverse, so the one that reads DOS order also makes it. */
    file->shuffled = dos_order_open(file->device);
    return file->shuffled != NULL;
}

static const struct creatable *find_creatable(const char *path)
{
    for (size_t i = 0; i < COUNT(CREATABLE); i++)
        if (ends_with(path, CREATABLE[i].extension))
            return &CREATABLE[i];
    return NULL;
}

bool new_file_lay_out(struct new_file *file, const char *path, struct reader *bytes)
{
    struct error *error = file->device->error;
    const struct creatable *kind = find_creatable(path);
    if (!kind)
        return fail(error, EINVAL,
                    "the extension chooses the container: use .po, .hdv, .do, .2mg, .dsk, .d13, "
                    ".img, .hfv, .hda, .dc42 or .image");

    bool ok = kind->container ? kind->container->wrap(file) : lay_out_bare(file, path);
    if (!ok)
        return false;

    *bytes = (struct reader){.read = read_whole,
                             .source = file,
                             .size = file->head.size + file->size + file->tail.size,
                             .error = error,
                             .skip_zeros = skip_in_whole};
    return buffer_check(&file->head, error) && buffer_check(&file->tail, error);
}

void new_file_free(struct new_file *file)
{
    buffer_free(&file->tags);
    buffer_free(&file->head);
    buffer_free(&file->tail);
    if (file->shuffled)
        device_pop(file->shuffled);
}
