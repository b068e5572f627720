/* An image that is being built. Nobody has it yet, so a failure needs no journal to undo it. */
#include "block/store/medium.h"

#include "base/io.h"

#include <stdlib.h>

struct scratch_medium {
    struct medium medium;
    struct spool *image;
};

static struct spool *image_of(struct medium *medium)
{
    return ((struct scratch_medium *)medium)->image;
}

static bool scratch_read(struct medium *medium, enum part part, uint64_t offset, struct span into)
{
    span_clear(into);
    if (part == JOURNAL_FILE)
        return true;
    return reader_read(spool_reader(image_of(medium), medium->error), offset, &into);
}

static bool scratch_write(struct medium *medium, enum part part, uint64_t offset, struct span bytes)
{
    if (part == JOURNAL_FILE)
        return true;
    return spool_write(image_of(medium), offset, bytes, medium->error);
}

static bool scratch_resize(struct medium *medium, uint64_t size)
{
    return spool_resize(image_of(medium), size, medium->error);
}

static bool scratch_status(struct medium *medium, enum part part, struct file_status *status)
{
    bool is_image = part == IMAGE_FILE;
    *status =
        (struct file_status){.exists = is_image, .size = is_image ? image_of(medium)->size : 0};
    return true;
}

static bool scratch_sync(struct medium *medium, enum part part)
{
    (void)medium;
    (void)part;
    return true;
}

static bool scratch_remove_journal(struct medium *medium, bool keep)
{
    (void)medium;
    (void)keep;
    return true;
}

static uint64_t scratch_skip_hole(struct medium *medium, uint64_t offset)
{
    const struct spool *image = image_of(medium);
    return image->file ? skip_hole_at(image->file, offset) : offset;
}

static void scratch_close(struct medium *medium)
{
    free(medium);
}

struct medium *scratch_medium_open(struct spool *image, struct error *error)
{
    static const struct medium_ops ops = {.read = scratch_read,
                                          .write = scratch_write,
                                          .resize = scratch_resize,
                                          .sync = scratch_sync,
                                          .status = scratch_status,
                                          .remove_journal = scratch_remove_journal,
                                          .close = scratch_close,
                                          .skip_hole = scratch_skip_hole};
    struct scratch_medium *self = malloc(sizeof *self);
    if (!self) {
        (void)fail_memory(error);
        return NULL;
    }

    *self = (struct scratch_medium){{.ops = &ops, .error = error}, image};
    return &self->medium;
}
