/* Reads a journal that was left behind, and judges whether the image is still the one it is for. */
#include "base/crc32.h"
#include "block/store/journal.h"

#include <stdlib.h>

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
    bool is_whole_pages =
        extent->offset % PAGE_BYTES == 0 && extent->size % bytes_per_page(extent) == 0;
    if (!is_whole_pages || extent->offset >= self->largest_image)
        return false;

    uint64_t first_page = extent->offset % JOURNAL_CHUNK / PAGE_BYTES;
    return first_page + extent->size / bytes_per_page(extent) <= CHUNK_PAGES;
}

/* Reads on from `*at`, unless the journal ends too soon. */
static bool take(struct comparison *self, uint64_t *at, struct span into)
{
    if (*at + into.size > self->journal_size)
        return false;
    if (!self->medium->ops->read(self->medium, JOURNAL_FILE, *at, into))
        self->failed = true;
    *at += into.size;
    return !self->failed;
}

static bool take_checked(struct comparison *self, uint64_t *at, struct span into)
{
    if (!take(self, at, into))
        return false;
    self->checksum = crc32_add(self->checksum, into);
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

        if (!extent_is_valid(self, &extent))
            return false;
        if (!take_checked(self, at, span_of(self->recorded, extent.size)))
            return false;
        BUFFER_PUSH(&self->extents, extent);
    }
    return false;
}

static bool take_head(struct comparison *self, uint64_t *at, struct span head)
{
    if (!take(self, at, span_slice(head, 0, RECORD_KIND)))
        return false;
    return take_checked(self, at, span_from(head, RECORD_KIND));
}

/* Returns whether the checksum is there, and is right. */
static bool take_checksum(struct comparison *self, uint64_t *at)
{
    uint8_t checksum[RECORD_CHECKSUM_SIZE];
    if (!take(self, at, SPAN(checksum)))
        return false;
    return self->checksum == get_le32(SPAN(checksum), 0);
}

/* Collects the extents of the record at `*at`, and moves past it. Returns false if it is torn. */
static bool read_record(struct comparison *self, uint64_t *at)
{
    uint8_t head[RECORD_HEAD_SIZE];
    if (!take_head(self, at, SPAN(head)))
        return false;

    uint64_t argument = get_le64(SPAN(head), RECORD_ARGUMENT);
    struct extent extent = {.offset = argument,
                            .source = *at,
                            .kind = get_le32(SPAN(head), RECORD_KIND),
                            .cancelled = get_le32(SPAN(head), RECORD_CANCELLED) == CANCELLED_MARK};
    bool is_base = extent.kind == RECORD_BASE && extent_is_valid(self, &extent);
    bool is_write = extent.kind == RECORD_CHANGE || extent.kind == RECORD_SUMS;
    if (is_base)
        BUFFER_PUSH(&self->extents, extent);
    else if (!is_write || argument > self->largest_image)
        return false;

    if (!read_extents(self, at, extent) || !take_checksum(self, at))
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

    /* The extents of a torn record do not count. */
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
    if (a->source != b->source)
        return a->source < b->source ? -1 : 1;
    return 0;
}

static struct span page_of(uint8_t *chunk, size_t page)
{
    return span_of(chunk + page * PAGE_BYTES, PAGE_BYTES);
}

/* Whether this extent's write, done or not yet done, accounts for what the image has in a page. */
static bool explains(struct comparison *self, const struct extent *extent, size_t page,
                     struct span recorded)
{
    struct span found = page_of(self->found, page);
    if (extent->kind == RECORD_SUMS)
        return journal_sum(found) == get_le32(recorded, 0);
    if (extent->kind != RECORD_CHANGE)
        return false;
    return span_equal(found, page_of(self->wanted, page)) || span_equal(found, recorded);
}

/* Applies an extent to what the chunk should hold, and notes the pages that it explains. */
static bool play(struct comparison *self, const struct extent *extent)
{
    size_t page = extent->offset % JOURNAL_CHUNK / PAGE_BYTES;
    size_t step = bytes_per_page(extent);
    uint64_t source = extent->source;
    if (!take(self, &source, span_of(self->recorded, extent->size)))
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

static bool continues(const struct patch *last, const struct patch *next)
{
    uint64_t source_end = last->source ? last->source + last->size : 0;
    return next->offset == last->offset + last->size && next->source == source_end;
}

static void add_patch(struct buffer *patches, struct patch patch)
{
    size_t count = BUFFER_COUNT(patches, struct patch);
    struct patch *last = count ? &BUFFER_ITEMS(patches, struct patch)[count - 1] : NULL;

    if (last && continues(last, &patch))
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

        if (!self->in_flight[page])
            self->as_killed = false;
        if (!self->known[page])
            self->all_known = false;
        add_patch(&self->recovery->patches,
                  (struct patch){chunk + page * PAGE_BYTES, PAGE_BYTES, self->sources[page]});
    }
    return buffer_check(&self->recovery->patches, medium->error);
}

static bool compare_chunks(struct comparison *self)
{
    struct extent *extents = BUFFER_ITEMS(&self->extents, struct extent);
    size_t count = BUFFER_COUNT(&self->extents, struct extent);
    if (count)
        qsort(extents, count, sizeof *extents, by_chunk);

    self->as_killed = true;
    self->all_known = true;
    for (size_t first = 0, end = 0; first < count; first = end) {
        uint64_t chunk_number = extents[first].offset / JOURNAL_CHUNK;
        while (end < count && extents[end].offset / JOURNAL_CHUNK == chunk_number)
            end++;

        bool has_base = extents[first].kind == RECORD_BASE;
        if (has_base && !compare_chunk(self, extents + first, end - first))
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
    if (self->as_killed)
        return may_be_backup(self, much_later) ? JOURNAL_DOUBTFUL : JOURNAL_SOUND;

    /* With no restart since, there was no power cut. */
    struct span boot_id = SPAN(self->medium->boot_id);
    bool is_same_boot = !span_is_zero(boot_id) && span_has(header, JOURNAL_HEADER_BOOT_ID, boot_id);
    if (is_same_boot)
        return JOURNAL_STALE;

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
    self->checksum = crc32_add(0, header);

    bool ok = read_records(self);
    if (ok)
        ok = compare_chunks(self);
    bool much_later = image->modified - MUCH_LATER > journal->modified;
    recovery->verdict = judge(self, header, much_later);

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
    bool has_magic = span_has(header, 0, magic);
    bool is_cut_short = has_magic && header.size < JOURNAL_HEADER_SIZE;
    if (span_is_zero(header) || is_cut_short) {
        recovery->verdict = JOURNAL_SOUND;
        return true;
    }

    unsigned version = get_le16(header, JOURNAL_HEADER_VERSION);
    if (!has_magic || version < 1 || version > JOURNAL_VERSION)
        return true;
    return plan_from(medium, header, &file, &image, recovery);
}

/* ---- Seeing the image as it should be ---- */

/* The index of the first patch that ends after `offset`. */
static size_t find_patch(const struct patch *patches, size_t count, uint64_t offset)
{
    size_t low = 0;
    size_t high = count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (patches[middle].offset + patches[middle].size <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool recovery_read(struct medium *medium, const struct recovery *recovery, uint64_t offset,
                   struct span into)
{
    const struct patch *patches = BUFFER_ITEMS(&recovery->patches, struct patch);
    size_t count = BUFFER_COUNT(&recovery->patches, struct patch);

    for (size_t i = find_patch(patches, count, offset); i < count; i++) {
        const struct patch *patch = &patches[i];
        if (patch->offset >= offset + into.size)
            break;

        uint64_t start = MAX(offset, patch->offset);
        uint64_t skipped = start - patch->offset;
        struct span piece = span_slice(into, start - offset, patch->size - skipped);
        if (!patch->source)
            span_clear(piece);
        else if (!medium->ops->read(medium, JOURNAL_FILE, patch->source + skipped, piece))
            return false;
    }
    return true;
}
