#include "support/failing_medium.h"

#include "support/sample.h"

enum { SECTOR = 512 };

struct logged_write {
    uint64_t offset;
    size_t size; /* 0 for a change of size, to `offset` */
    uint8_t bytes[SECTOR];
};

static struct failing_medium *self_of(struct medium *medium)
{
    return (struct failing_medium *)medium;
}

static void assign(struct buffer *to, const struct buffer *from)
{
    buffer_resize(to, 0);
    buffer_append(to, buffer_span(from));
}

static void apply(struct buffer *file, const struct logged_write *write)
{
    buffer_resize(file, write->size ? MAX(file->size, write->offset + write->size) : write->offset);
    span_put(buffer_span(file), write->offset, span_of(write->bytes, write->size));
}

static void record(struct failing_file *file, uint64_t offset, struct span bytes)
{
    struct logged_write write = {offset, bytes.size, {0}};
    span_put(SPAN(write.bytes), 0, bytes);
    apply(&file->seen, &write);
    BUFFER_PUSH(&file->log, write);
}

static bool survives(struct failing_medium *self)
{
    self->calls++;
    if (!failing_medium_has_failed(self) ||
        (self->fault == FAULT_ONE_ERROR && self->calls > self->fatal_call))
        return true;
    error_set(self->medium.error, EIO, "the injected fault");
    return false;
}

static bool failing_read(struct medium *medium, enum part part, uint64_t offset, struct span into)
{
    span_clear(into);
    span_put(into, 0, span_from(buffer_span(&self_of(medium)->files[part].seen), offset));
    return true;
}

static bool failing_write(struct medium *medium, enum part part, uint64_t offset, struct span bytes)
{
    struct failing_medium *self = self_of(medium);
    bool ok = survives(self);
    if ((!ok && self->calls > self->fatal_call) || (part == JOURNAL_FILE && self->drops_journal))
        return ok;
    self->files[part].exists = true;
    /* The call that fails gets halfway. */
    for (uint64_t end = offset + (ok ? bytes.size : bytes.size / 2); offset < end;) {
        struct span piece = span_slice(bytes, 0, SECTOR - offset % SECTOR);
        record(&self->files[part], offset, piece);
        offset += piece.size;
        bytes = span_from(bytes, piece.size);
    }
    return ok;
}

static bool failing_resize(struct medium *medium, uint64_t size)
{
    if (!survives(self_of(medium)))
        return false;
    record(&self_of(medium)->files[IMAGE_FILE], size, NO_SPAN);
    return true;
}

/* `chance` is the percentage of the writes that reach the disk. */
static void settle(struct failing_file *file, uint32_t chance, uint64_t *seed)
{
    for (size_t i = 0; i < BUFFER_COUNT(&file->log, struct logged_write); i++)
        if (random_below(seed, 100) < chance)
            apply(&file->stable, &BUFFER_ITEMS(&file->log, struct logged_write)[i]);
    buffer_resize(&file->log, 0);
}

static bool failing_sync(struct medium *medium, enum part part)
{
    struct failing_file *file = &self_of(medium)->files[part];
    if (!survives(self_of(medium)))
        return false;
    settle(file, 100, &(uint64_t){0});
    file->name_is_stable = file->exists;
    return true;
}

static bool failing_status(struct medium *medium, enum part part, struct file_status *status)
{
    const struct failing_file *file = &self_of(medium)->files[part];
    *status = (struct file_status){.exists = file->exists, .size = file->seen.size};
    return true;
}

static void free_file(struct failing_file *file)
{
    buffer_free(&file->seen);
    buffer_free(&file->stable);
    buffer_free(&file->log);
    file->exists = file->name_is_stable = false;
}

static bool failing_remove_journal(struct medium *medium, bool keep)
{
    (void)keep;
    if (!survives(self_of(medium)))
        return false;
    free_file(&self_of(medium)->files[JOURNAL_FILE]);
    return true;
}

static void failing_close(struct medium *medium)
{
    (void)medium;
}

static uint64_t failing_skip_hole(struct medium *medium, uint64_t offset)
{
    struct span image = buffer_span(&self_of(medium)->files[IMAGE_FILE].seen);
    while (offset < image.size && span_is_zero(span_slice(image, offset, 4096)))
        offset += 4096;
    return offset < image.size ? offset : UINT64_MAX;
}

void failing_medium_start(struct failing_medium *self, struct span image, struct error *error)
{
    static const struct medium_ops ops = {.read = failing_read,
                                          .write = failing_write,
                                          .resize = failing_resize,
                                          .sync = failing_sync,
                                          .status = failing_status,
                                          .remove_journal = failing_remove_journal,
                                          .close = failing_close,
                                          .skip_hole = failing_skip_hole};
    *self = (struct failing_medium){
        .medium = {.ops = &ops, .error = error, .can_grow = true, .boot_id = {1}}};
    struct failing_file *file = &self->files[IMAGE_FILE];
    buffer_append(&file->seen, image);
    buffer_append(&file->stable, image);
    file->exists = file->name_is_stable = true;
}

void failing_medium_copy(struct failing_medium *self, const struct failing_medium *from)
{
    *self = *from;
    for (size_t i = 0; i < COUNT(self->files); i++) {
        struct failing_file *file = &self->files[i];
        file->seen = file->stable = file->log = (struct buffer){0};
        assign(&file->seen, &from->files[i].seen);
        assign(&file->stable, &from->files[i].stable);
        assign(&file->log, &from->files[i].log);
    }
}

void failing_medium_free(struct failing_medium *self)
{
    free_file(&self->files[IMAGE_FILE]);
    free_file(&self->files[JOURNAL_FILE]);
}

void failing_medium_restart(struct failing_medium *self, uint64_t seed)
{
    static const uint32_t chances[] = {0, 50, 50, 95, 100};
    self->calls = self->fatal_call = 0;
    if (self->fault != FAULT_POWER_CUT)
        return;
    self->medium.boot_id[0]++;
    for (size_t i = 0; i < COUNT(self->files); i++) {
        struct failing_file *file = &self->files[i];
        settle(file, chances[random_below(&seed, COUNT(chances))], &seed);
        assign(&file->seen, &file->stable);
        if (!file->name_is_stable && random_below(&seed, 2))
            free_file(file);
        file->name_is_stable = file->exists;
    }
}
