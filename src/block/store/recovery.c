#include "block/store/journal.h"

#include <stdlib.h>
#include <zlib.h>

enum { CHUNK_PAGES = JOURNAL_CHUNK / PAGE_BYTES, MOST_EXTENTS = 1 << 20 };

/* An image only ever grows to the size of a volume. */
#define MOST_GROWTH (UINT64_C(4) << 30)

struct extent {
    uint64_t offset;
    uint64_t source; /* where its bytes are in the journal */
    uint32_t size;   /* of those */
    enum record_kind kind;
    bool cancelled, may_be_unfinished;
};

struct comparison {
    struct medium *medium;
    struct recovery *recovery;
    uint64_t journal_size, largest_image;
    uint32_t checksum;
    bool failed;           /* the journal cannot be read */
    struct buffer extents; /* a base record starts with an empty one, to mark its chunk */
    bool as_killed;        /* the image is exactly what killing its writer would leave */
    bool all_known;        /* each page is one that the journal has seen there */

    /* The chunk under comparison. */
    uint8_t found[JOURNAL_CHUNK], wanted[JOURNAL_CHUNK], recorded[JOURNAL_CHUNK];
    uint64_t sources[CHUNK_PAGES];
    bool known[CHUNK_PAGES], in_flight[CHUNK_PAGES];
};

/* ---- Reading the records ---- */

static size_t bytes_per_page(const struct extent *extent)
{
    return extent->kind == RECORD_SUMS ? SUM_SIZE : PAGE_BYTES;
}

static bool extent_is_valid(const struct comparison *self, const struct extent *extent)
{
    uint64_t first_page = extent->offset % JOURNAL_CHUNK / PAGE_BYTES;
    return extent->offset % PAGE_BYTES == 0 && extent->size % bytes_per_page(extent) == 0 &&
           extent->offset < self->largest_image &&
           first_page + extent->size / bytes_per_page(extent) <= CHUNK_PAGES;
}

/* Reads on from `*at`, unless the journal ends too soon. */
static bool take(struct comparison *self, uint64_t *at, struct span into)
{
    if (*at + into.size > self->journal_size)
        return false;
    self->failed |= !self->medium->ops->read(self->medium, JOURNAL_FILE, *at, into);
    *at += into.size;
    return !self->failed;
}

static bool take_checked(struct comparison *self, uint64_t *at, struct span into)
{
    if (!take(self, at, into))
        return false;
    self->checksum = (uint32_t)crc32_z(self->checksum, into.data, into.size);
    return true;
}

static bool read_extents(struct comparison *self, uint64_t *at, struct extent extent)
{
    uint8_t head[EXTENT_HEAD_SIZE];
    while (take_checked(self, at, SPAN(head))) {
        extent.offset = get_le64(SPAN(head), EXTENT_OFFSET);
        extent.size = get_le32(SPAN(head), EXTENT_SIZE);
        extent.source = *at;
        if (!extent.size)
            return true;
        if (!extent_is_valid(self, &extent) ||
            !take_checked(self, at, span_of(self->recorded, extent.size)))
            break;
        BUFFER_PUSH(&self->extents, extent);
    }
    return false;
}

/* Collects the extents of the record at `*at`, and moves past it. Returns false if it is torn. */
static bool read_record(struct comparison *self, uint64_t *at)
{
    uint8_t head[RECORD_HEAD_SIZE];
    uint8_t checksum[RECORD_CHECKSUM_SIZE];
    if (!take(self, at, span_slice(SPAN(head), 0, RECORD_KIND)) ||
        !take_checked(self, at, span_from(SPAN(head), RECORD_KIND)))
        return false;
    uint64_t argument = get_le64(SPAN(head), RECORD_ARGUMENT);
    struct extent extent = {.offset = argument,
                            .source = *at,
                            .kind = get_le32(SPAN(head), RECORD_KIND),
                            .cancelled = get_le32(SPAN(head), RECORD_CANCELLED) == CANCELLED_MARK};
    if (extent.kind == RECORD_BASE && extent_is_valid(self, &extent))
        BUFFER_PUSH(&self->extents, extent);
    else if ((extent.kind != RECORD_CHANGE && extent.kind != RECORD_SUMS) ||
             argument > self->largest_image)
        return false;
    if (!read_extents(self, at, extent) || !take(self, at, SPAN(checksum)) ||
        self->checksum != get_le32(SPAN(checksum), 0))
        return false;
    if (extent.kind == RECORD_CHANGE && !extent.cancelled)
        self->recovery->image_size = MAX(self->recovery->image_size, argument);
    return true;
}

static bool read_records(struct comparison *self)
{
    size_t last_record = 0;
    size_t count = 0;
    for (uint64_t at = JOURNAL_HEADER_SIZE; read_record(self, &at);) {
        last_record = count;
        count = BUFFER_COUNT(&self->extents, struct extent);
        if (count > MOST_EXTENTS)
            return fail(self->medium->error, EFBIG, "its journal is larger than any of ours");
    }
    buffer_resize(&self->extents, count * sizeof(struct extent));
    if (self->failed || !buffer_check(&self->extents, self->medium->error))
        return false;
    struct extent *extents = BUFFER_ITEMS(&self->extents, struct extent);
    for (size_t i = 0; i < count; i++)
        extents[i].may_be_unfinished = extents[i].kind == RECORD_SUMS || i >= last_record;
    return true;
}

/* ---- Comparing them with the image ---- */

static int by_chunk(const void *left, const void *right)
{
    const struct extent *a = left;
    const struct extent *b = right;
    if (a->offset / JOURNAL_CHUNK != b->offset / JOURNAL_CHUNK)
        return a->offset < b->offset ? -1 : 1;
    return (a->source > b->source) - (a->source < b->source);
}

static struct span page_of(uint8_t *chunk, size_t page)
{
    return span_of(chunk + page * PAGE_BYTES, PAGE_BYTES);
}

static bool explains(struct comparison *self, const struct extent *extent, size_t page,
                     struct span recorded)
{
    struct span found = page_of(self->found, page);
    if (extent->kind == RECORD_SUMS)
        return journal_sum(found) == get_le32(recorded, 0);
    return extent->kind == RECORD_CHANGE &&
           (span_equal(found, page_of(self->wanted, page)) || span_equal(found, recorded));
}

static bool play(struct comparison *self, const struct extent *extent)
{
    size_t page = extent->offset % JOURNAL_CHUNK / PAGE_BYTES;
    size_t step = bytes_per_page(extent);
    if (!take(self, &(uint64_t){extent->source}, span_of(self->recorded, extent->size)))
        return false;
    for (size_t at = 0; at < extent->size; at += step, page++) {
        struct span recorded = span_of(self->recorded + at, step);
        if (explains(self, extent, page, recorded)) {
            self->known[page] = true;
            self->in_flight[page] = extent->may_be_unfinished;
        }
        if (!extent->cancelled && extent->kind != RECORD_SUMS) {
            span_put(page_of(self->wanted, page), 0, recorded);
            self->sources[page] = extent->source + at;
        }
    }
    return true;
}

static void add_patch(struct buffer *patches, struct patch patch)
{
    size_t count = BUFFER_COUNT(patches, struct patch);
    struct patch *last = count ? &BUFFER_ITEMS(patches, struct patch)[count - 1] : NULL;
    if (last && last->offset + last->size == patch.offset &&
        patch.source == (last->source ? last->source + last->size : 0))
        last->size += patch.size;
    else
        BUFFER_PUSH(patches, patch);
}

static bool compare_chunk(struct comparison *self, const struct extent *extents, size_t count)
{
    struct medium *medium = self->medium;
    uint64_t chunk = extents->offset - extents->offset % JOURNAL_CHUNK;
    if (!medium->ops->read(medium, IMAGE_FILE, chunk, SPAN(self->found)))
        return false;
    span_clear(SPAN(self->wanted));
    span_clear(SPAN(self->sources));
    span_clear(SPAN(self->known));
    span_clear(SPAN(self->in_flight));
    for (size_t i = 0; i < count; i++)
        if (!play(self, &extents[i]))
            return false;

    for (size_t page = 0; page < CHUNK_PAGES; page++) {
        if (span_equal(page_of(self->found, page), page_of(self->wanted, page)))
            continue;
        self->as_killed &= self->in_flight[page];
        self->all_known &= self->known[page];
        add_patch(&self->recovery->patches,
                  (struct patch){chunk + page * PAGE_BYTES, PAGE_BYTES, self->sources[page]});
    }
    return buffer_check(&self->recovery->patches, medium->error);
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
        if (extents[first].kind == RECORD_BASE &&
            !compare_chunk(self, extents + first, end - first))
            return false;
    }
    return true;
}

/* A backup from before the crash is, byte for byte, what a kill before the first write leaves. Only
 * the dates tell them apart, and a device's date is that of the machine's start. */
static bool may_be_backup(const struct comparison *self, bool much_later)
{
    const struct medium *medium = self->medium;
    bool would_change = self->recovery->patches.size > 0;
    if (!would_change || !medium->can_grow)
        return false;
    return much_later || medium->is_restored;
}

static enum journal_verdict judge(const struct comparison *self, struct span header,
                                  bool much_later)
{
    struct span boot_id = SPAN(self->medium->boot_id);
    if (self->as_killed)
        return may_be_backup(self, much_later) ? JOURNAL_DOUBTFUL : JOURNAL_SOUND;
    if (!span_is_zero(boot_id) && span_has(header, JOURNAL_HEADER_BOOT_ID, boot_id))
        return JOURNAL_STALE; /* no restart since, so no power cut */
    if (self->all_known)
        return much_later || self->medium->is_restored ? JOURNAL_DOUBTFUL : JOURNAL_SOUND;
    return much_later ? JOURNAL_STALE : JOURNAL_DOUBTFUL;
}

static bool plan_from(struct medium *medium, struct span header, const struct file_status *journal,
                      const struct file_status *image, struct recovery *recovery)
{
    struct comparison *self = calloc(1, sizeof *self);
    if (!self)
        return fail_memory(medium->error);
    self->medium = medium;
    self->recovery = recovery;
    self->journal_size = journal->size;
    self->largest_image = image->size + MOST_GROWTH;
    self->checksum = (uint32_t)crc32_z(0, header.data, header.size);
    bool ok = read_records(self) && compare_chunks(self);
    recovery->verdict = judge(self, header, image->modified - MUCH_LATER > journal->modified);
    buffer_free(&self->extents);
    free(self);
    return ok;
}

bool recovery_plan(struct medium *medium, struct recovery *recovery)
{
    struct file_status image;
    struct file_status file;
    uint8_t bytes[JOURNAL_HEADER_SIZE];
    if (!medium->ops->status(medium, IMAGE_FILE, &image) ||
        !medium->ops->status(medium, JOURNAL_FILE, &file))
        return false;
    buffer_free(&recovery->patches);
    recovery->image_size = image.size;
    recovery->verdict = file.exists || medium->distrust ? JOURNAL_UNREADABLE : JOURNAL_NONE;
    if (!file.exists)
        return true;
    struct span header = span_slice(SPAN(bytes), 0, file.size);
    if (!medium->ops->read(medium, JOURNAL_FILE, 0, header))
        return false;

    /* A header that never reached the disk means that the image was not touched. */
    struct span magic = span_slice(SPAN_OF_TEXT(JOURNAL_MAGIC), 0, header.size);
    if (span_is_zero(header) || (header.size < JOURNAL_HEADER_SIZE && span_has(header, 0, magic))) {
        recovery->verdict = JOURNAL_SOUND;
        return true;
    }
    unsigned version = get_le16(header, JOURNAL_HEADER_VERSION);
    if (!span_has(header, 0, magic) || version < 1 || version > JOURNAL_VERSION)
        return true;
    return plan_from(medium, header, &file, &image, recovery);
}

/* ---- Seeing the image as it should be ---- */

bool recovery_read(struct medium *medium, const struct recovery *recovery, uint64_t offset,
                   struct span into)
{
    const struct patch *patches = BUFFER_ITEMS(&recovery->patches, struct patch);
    size_t count = BUFFER_COUNT(&recovery->patches, struct patch);
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;
        if (patches[middle].offset + patches[middle].size <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    for (size_t i = low; i < count && patches[i].offset < offset + into.size; i++) {
        uint64_t start = MAX(offset, patches[i].offset);
        uint64_t skipped = start - patches[i].offset;
        struct span piece = span_slice(into, start - offset, patches[i].size - skipped);
        if (!patches[i].source)
            span_clear(piece);
        else if (!medium->ops->read(medium, JOURNAL_FILE, patches[i].source + skipped, piece))
            return false;
    }
    return true;
}
