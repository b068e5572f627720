/* An image, and its journal, in memory. */
#include "support/memory_medium.h"

#include <stdlib.h>

enum { LARGEST_IN_MEMORY = 128 << 20 };

struct memory_medium {
    struct medium medium;
    struct buffer *image;
    struct buffer journal;
};

static struct buffer *part_of(struct medium *medium, enum part part)
{
    struct memory_medium *self = (struct memory_medium *)medium;
    return part == IMAGE_FILE ? self->image : &self->journal;
}

static bool memory_read(struct medium *medium, enum part part, uint64_t offset, struct span into)
{
    struct span present = span_slice(buffer_span(part_of(medium, part)), offset, into.size);
    span_put(into, 0, present);
    span_clear(span_from(into, present.size));
    return true;
}

static bool memory_write(struct medium *medium, enum part part, uint64_t offset, struct span bytes)
{
    struct buffer *file = part_of(medium, part);
    if (part == IMAGE_FILE && offset + bytes.size > file->size)
        return fail(medium->error, EINVAL, "a write past the image's end");

    buffer_resize(file, (size_t)MAX(file->size, offset + bytes.size));
    span_put(buffer_span(file), offset, bytes);
    return buffer_check(file, medium->error);
}

static bool memory_resize(struct medium *medium, uint64_t size)
{
    if (size > LARGEST_IN_MEMORY)
        return fail_memory(medium->error);
    buffer_resize(part_of(medium, IMAGE_FILE), (size_t)size);
    return buffer_check(part_of(medium, IMAGE_FILE), medium->error);
}

static bool memory_sync(struct medium *medium, enum part part)
{
    (void)medium;
    (void)part;
    return true;
}

static bool memory_status(struct medium *medium, enum part part, struct file_status *status)
{
    size_t size = part_of(medium, part)->size;
    *status = (struct file_status){.exists = part == IMAGE_FILE || size > 0, .size = size};
    return true;
}

static bool memory_remove_journal(struct medium *medium, bool keep)
{
    (void)keep;
    buffer_free(part_of(medium, JOURNAL_FILE));
    return true;
}

static void memory_close(struct medium *medium)
{
    memory_remove_journal(medium, false);
    free(medium);
}

struct medium *memory_medium_open(struct buffer *image, struct error *error)
{
    static const struct medium_ops ops = {.read = memory_read,
                                          .write = memory_write,
                                          .resize = memory_resize,
                                          .sync = memory_sync,
                                          .status = memory_status,
                                          .remove_journal = memory_remove_journal,
                                          .close = memory_close};
    struct memory_medium *self = malloc(sizeof *self);
    if (!self) {
        (void)fail_memory(error);
        return NULL;
    }
    *self = (struct memory_medium){{.ops = &ops, .error = error, .can_grow = true}, image, {0}};
    return &self->medium;
}
