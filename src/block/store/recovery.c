#include "block/store/journal.h"

#include <stdlib.h>
#include <zlib.h>

enum {
    CHUNK_PAGES = JOURNAL_CHUNK / PAGE_BYTES,
    LARGEST_JOURNAL = 1 << 30,
    MOST_GROWTH = 64 << 20, /* an image only ever grows to the size of its volume */
};

/* The image is written just after its journal, so one that is much newer had another writer. */
#define MUCH_LATER (INT64_C(60) * 1000000000)

struct extent {
    uint64_t offset;
    struct span bytes;
    size_t sequence; /* its place in the journal */
    bool base, cancelled, in_last_change;
};

struct comparison {
    struct medium *medium;
    struct recovery *recovery;
    struct buffer extents; /* a base record starts with an empty one, to mark its chunk */
    bool as_killed;        /* the image is exactly what killing its writer would leave */
    bool all_known;        /* each page is one that the journal has seen there */

    /* The chunk under comparison. */
    uint8_t found[JOURNAL_CHUNK], wanted[JOURNAL_CHUNK];
    bool known[CHUNK_PAGES], in_flight[CHUNK_PAGES];
};

static bool extent_is_valid(const struct extent *extent, uint64_t limit)
{
    return extent->offset % PAGE_BYTES == 0 && extent->bytes.size % PAGE_BYTES == 0 &&
           extent->offset < limit &&
           extent->offset % JOURNAL_CHUNK + extent->bytes.size <= JOURNAL_CHUNK;
}

/* Collects the extents of the record at the front of `rest`. Returns its size, or 0 if torn. */
static size_t read_record(struct comparison *self, struct span rest, uint32_t *checksum,
                          uint64_t limit)
{
    uint32_t kind = get_le32(rest, RECORD_KIND);
    uint64_t argument = get_le64(rest, RECORD_ARGUMENT);
    struct extent extent = {.offset = kind == RECORD_BASE ? argument : 0,
                            .bytes = NO_SPAN,
                            .base = kind == RECORD_BASE,
                            .cancelled = get_le32(rest, RECORD_CANCELLED) == CANCELLED_MARK};
    if (!extent.base && (kind != RECORD_CHANGE || argument > limit))
        return 0;

    size_t at = RECORD_HEAD_SIZE;
    do {
        if (!extent_is_valid(&extent, limit))
            return 0;
        extent.sequence = self->extents.size;
        if (extent.base || extent.bytes.size)
            BUFFER_PUSH(&self->extents, extent);
        uint32_t size = get_le32(rest, at + EXTENT_SIZE);
        if (!span_holds(rest, at, (uint64_t)EXTENT_HEAD_SIZE + size + RECORD_CHECKSUM_SIZE))
            return 0;
        extent.offset = get_le64(rest, at + EXTENT_OFFSET);
        extent.bytes = span_slice(rest, at + EXTENT_HEAD_SIZE, size);
        at += EXTENT_HEAD_SIZE + size;
    } while (extent.bytes.size);

    *checksum = (uint32_t)crc32_z(*checksum, rest.data + RECORD_KIND, at - RECORD_KIND);
    if (*checksum != get_le32(rest, at))
        return 0;
    if (!extent.base && !extent.cancelled)
        self->recovery->image_size = MAX(self->recovery->image_size, argument);
    return at + RECORD_CHECKSUM_SIZE;
}

static void read_records(struct comparison *self, struct span journal)
{
    /* The limit leaves room for an image that was replaced by a smaller one. */
    uint64_t limit = self->recovery->image_size + MOST_GROWTH;
    uint32_t checksum = (uint32_t)crc32_z(0, journal.data, JOURNAL_HEADER_SIZE);
    size_t last_record = 0;
    for (struct span rest = span_from(journal, JOURNAL_HEADER_SIZE);;) {
        size_t before = self->extents.size;
        size_t size = read_record(self, rest, &checksum, limit);
        if (!size) {
            buffer_resize(&self->extents, before);
            break;
        }
        last_record = before;
        rest = span_from(rest, size);
    }
    struct extent *extents = BUFFER_ITEMS(&self->extents, struct extent);
    for (size_t i = 0; i < BUFFER_COUNT(&self->extents, struct extent); i++)
        extents[i].in_last_change = !extents[i].base && extents[i].sequence >= last_record;
}

static int by_chunk(const void *left, const void *right)
{
    const struct extent *a = left;
    const struct extent *b = right;
    if (a->offset / JOURNAL_CHUNK != b->offset / JOURNAL_CHUNK)
        return a->offset < b->offset ? -1 : 1;
    return (a->sequence > b->sequence) - (a->sequence < b->sequence);
}

static struct span page_of(uint8_t *chunk, size_t page)
{
    return span_of(chunk + page * PAGE_BYTES, PAGE_BYTES);
}

static void play(struct comparison *self, const struct extent *extent)
{
    size_t page = extent->offset % JOURNAL_CHUNK / PAGE_BYTES;
    for (size_t at = 0; at < extent->bytes.size; at += PAGE_BYTES, page++) {
        struct span found = page_of(self->found, page);
        struct span wanted = page_of(self->wanted, page);
        struct span written = span_slice(extent->bytes, at, PAGE_BYTES);
        if (!extent->base && (span_equal(found, wanted) || span_equal(found, written))) {
            self->known[page] = true;
            self->in_flight[page] = extent->in_last_change;
        }
        if (!extent->cancelled)
            span_put(wanted, 0, written);
    }
}

static bool compare_chunk(struct comparison *self, const struct extent *extents, size_t count)
{
    struct medium *medium = self->medium;
    uint64_t chunk = extents->offset - extents->offset % JOURNAL_CHUNK;
    if (!medium->ops->read(medium, IMAGE_FILE, chunk, SPAN(self->found)))
        return false;
    span_clear(SPAN(self->wanted));
    span_clear(SPAN(self->known));
    span_clear(SPAN(self->in_flight));
    for (size_t i = 0; i < count; i++)
        play(self, &extents[i]);

    for (size_t page = 0; page < CHUNK_PAGES; page++) {
        struct span wanted = page_of(self->wanted, page);
        if (span_equal(page_of(self->found, page), wanted))
            continue;
        self->as_killed &= self->in_flight[page];
        self->all_known &= self->known[page];
        if (!overlay_write(&self->recovery->pages, chunk + page * PAGE_BYTES, wanted))
            return fail_memory(medium->error);
    }
    return true;
}

static bool compare_chunks(struct comparison *self)
{
    struct extent *extents = BUFFER_ITEMS(&self->extents, struct extent);
    size_t count = BUFFER_COUNT(&self->extents, struct extent);
    self->as_killed = self->all_known = true;
    if (count)
        qsort(extents, count, sizeof *extents, by_chunk);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count &&
               extents[end].offset / JOURNAL_CHUNK == extents[first].offset / JOURNAL_CHUNK)
            end++;
        if (extents[first].base && !compare_chunk(self, extents + first, end - first))
            return false;
    }
    return true;
}

static enum journal_verdict judge(const struct comparison *self, struct span journal,
                                  bool much_later)
{
    struct span boot_id = SPAN(self->medium->boot_id);
    if (self->as_killed)
        return JOURNAL_SOUND;
    if (!span_is_zero(boot_id) && span_has(journal, JOURNAL_HEADER_BOOT_ID, boot_id))
        return JOURNAL_STALE; /* no restart since, so no power cut */
    if (self->all_known)
        return much_later ? JOURNAL_DOUBTFUL : JOURNAL_SOUND;
    return much_later ? JOURNAL_STALE : JOURNAL_DOUBTFUL;
}

static bool plan_from(struct medium *medium, struct span journal, bool much_later,
                      struct recovery *recovery)
{
    struct comparison *self = calloc(1, sizeof *self);
    if (!self)
        return fail_memory(medium->error);
    self->medium = medium;
    self->recovery = recovery;
    read_records(self, journal);
    bool ok = buffer_check(&self->extents, medium->error) && compare_chunks(self);
    recovery->verdict = judge(self, journal, much_later);
    buffer_free(&self->extents);
    free(self);
    return ok;
}

bool recovery_plan(struct medium *medium, struct recovery *recovery)
{
    struct file_status image;
    struct file_status file;
    if (!medium->ops->status(medium, IMAGE_FILE, &image) ||
        !medium->ops->status(medium, JOURNAL_FILE, &file))
        return false;
    overlay_clear(&recovery->pages);
    recovery->image_size = image.size;
    recovery->verdict = file.exists ? JOURNAL_UNREADABLE : JOURNAL_NONE;
    if (!file.exists || file.size > LARGEST_JOURNAL)
        return true;

    LOCAL_BUFFER(bytes);
    struct span journal = buffer_extend(&bytes, (size_t)file.size);
    if (!buffer_check(&bytes, medium->error) ||
        !medium->ops->read(medium, JOURNAL_FILE, 0, journal))
        return false;

    /* A header that never reached the disk means that the image was not touched. */
    struct span header = span_slice(journal, 0, JOURNAL_HEADER_SIZE);
    struct span magic = span_slice(SPAN_OF_TEXT(JOURNAL_MAGIC), 0, header.size);
    if (span_is_zero(header) || (header.size < JOURNAL_HEADER_SIZE && span_has(header, 0, magic))) {
        recovery->verdict = JOURNAL_SOUND;
        return true;
    }
    if (!span_has(header, 0, magic) || get_le16(header, JOURNAL_HEADER_VERSION) != JOURNAL_VERSION)
        return true;
    return plan_from(medium, journal, image.modified - MUCH_LATER > file.modified, recovery);
}
