#include "base/spool.h"

#include "base/interrupt.h"
#include "base/io.h"

#include <assert.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_IN_MEMORY = 4 << 20 };

void spool_free(struct spool *spool)
{
    buffer_free(&spool->memory);
    if (spool->file)
        close(spool->file);
    *spool = (struct spool){0};
}

static bool fail_to_keep(struct error *error)
{
    return fail_system(error, "cannot use a temporary file (TMPDIR chooses its folder)");
}

static const char *temporary_folder(void)
{
    const char *chosen = getenv("TMPDIR");
    if (chosen && chosen[0] == '/')
        return chosen;

    /* /tmp is often memory itself. */
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static bool move_to_file(struct spool *spool, struct error *error)
{
    LOCAL_BUFFER(path);
    buffer_print(&path, "%s/orchardfs-XXXXXX", temporary_folder());
    if (!buffer_check(&path, error))
        return false;

    int file = descriptor_lift(mkostemp((char *)path.data, O_CLOEXEC));
    if (file < 0)
        return fail_to_keep(error);
    assert(file != 0); /* which would mean that the spool has none */
    unlink(buffer_text(&path));

    if (!write_at(file, 0, buffer_span(&spool->memory))) {
        (void)fail_to_keep(error);
        close(file);
        return false;
    }

    buffer_free(&spool->memory);
    spool->file = file;
    return true;
}

bool spool_resize(struct spool *spool, uint64_t size, struct error *error)
{
    bool outgrows_memory = !spool->file && size > MOST_IN_MEMORY;
    if (outgrows_memory && !move_to_file(spool, error))
        return false;

    if (spool->file) {
        if (ftruncate(spool->file, (off_t)size) != 0)
            return fail_to_keep(error);
    } else {
        buffer_resize(&spool->memory, (size_t)size);
        if (!buffer_check(&spool->memory, error))
            return false;
    }

    spool->size = size;
    return true;
}

bool spool_write(struct spool *spool, uint64_t offset, struct span bytes, struct error *error)
{
    uint64_t end = offset + bytes.size;
    if (end > spool->size && !spool_resize(spool, end, error))
        return false;

    if (!spool->file) {
        span_put(buffer_span(&spool->memory), offset, bytes);
        return true;
    }

    if (!write_at(spool->file, offset, bytes))
        return fail_to_keep(error);
    return true;
}

struct filling {
    struct spool *spool;
    struct error *error;
};

static bool add_piece(void *context, uint64_t offset, struct span piece)
{
    const struct filling *filling = context;
    return spool_write(filling->spool, offset, piece, filling->error);
}

bool spool_fill(struct spool *spool, struct reader bytes)
{
    spool_free(spool);

    struct filling filling = {spool, bytes.error};
    if (!reader_each(bytes, add_piece, &filling)) {
        spool_free(spool);
        return false;
    }
    return true;
}

bool spool_drain(struct spool *spool, int descriptor, uint64_t limit, struct error *error)
{
    uint8_t piece[64 * 1024];
    spool_free(spool);

    while (spool->size <= limit) {
        if (!interrupt_check(error))
            return false;

        ssize_t got = read(descriptor, piece, sizeof piece);
        if (got == 0)
            return true;
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return fail_system(error, "cannot read it");

        if (!spool_write(spool, spool->size, span_of(piece, (size_t)got), error))
            return false;
    }
    return fail(error, EFBIG, "it is too large for this disk");
}

struct reader spool_reader(const struct spool *spool, struct error *error)
{
    if (spool->file)
        return reader_of_file(spool->file, spool->size, error);
    return reader_of_span(buffer_span(&spool->memory), error);
}
