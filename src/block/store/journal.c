#include "block/store/journal.h"

#include "base/crc32.h"

#include <time.h>

enum { STAGE_SIZE = 128 * 1024, MOST_BLANK_BYTES = 32 << 20 };

/* ---- The bytes of a record ---- */

static bool write_staged(struct journal *journal)
{
    struct medium *medium = journal->medium;
    struct span staged = buffer_span(&journal->staged);

    if (!buffer_check(&journal->staged, medium->error))
        return false;
    if (!staged.size)
        return true;
    return medium->ops->write(medium, JOURNAL_FILE, journal->size - staged.size, staged);
}

/* Nothing is written after a failure, so a caller adds a whole record and checks once. */
static void flush(struct journal *journal)
{
    if (!journal->failed)
        journal->failed = !write_staged(journal);
    buffer_resize(&journal->staged, 0);
}

static void add_unchecked(struct journal *journal, struct span bytes)
{
    if (journal->staged.size >= STAGE_SIZE)
        flush(journal);
    buffer_append(&journal->staged, bytes);
    journal->size += bytes.size;
}

/* The checksum runs on from record to record, so none can be mistaken for another's. */
static void add(struct journal *journal, struct span bytes)
{
    journal->checksum = crc32_add(journal->checksum, bytes);
    add_unchecked(journal, bytes);
}

static void add_header(struct journal *journal)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t salt = (uint64_t)now.tv_sec << 32 | (uint64_t)now.tv_nsec;

    uint8_t bytes[JOURNAL_HEADER_SIZE] = JOURNAL_MAGIC;
    put_le16(SPAN(bytes), JOURNAL_HEADER_VERSION, JOURNAL_VERSION);
    span_put(SPAN(bytes), JOURNAL_HEADER_BOOT_ID, SPAN(journal->medium->boot_id));
    put_le64(SPAN(bytes), JOURNAL_HEADER_SALT, salt);

    journal->checksum = 0;
    add(journal, SPAN(bytes));
}

static void begin_record(struct journal *journal, enum record_kind kind, uint64_t argument)
{
    uint8_t head[RECORD_HEAD_SIZE] = {0};
    put_le32(SPAN(head), RECORD_KIND, kind);
    put_le64(SPAN(head), RECORD_ARGUMENT, argument);

    add_unchecked(journal, span_slice(SPAN(head), 0, RECORD_KIND));
    add(journal, span_from(SPAN(head), RECORD_KIND));
}

static void add_extent(struct journal *journal, uint64_t offset, struct span bytes)
{
    uint8_t head[EXTENT_HEAD_SIZE];
    put_le64(SPAN(head), EXTENT_OFFSET, offset);
    put_le32(SPAN(head), EXTENT_SIZE, bytes.size);

    add(journal, SPAN(head));
    add(journal, bytes);
}

static void end_record(struct journal *journal)
{
    add_extent(journal, 0, NO_SPAN);

    uint8_t checksum[RECORD_CHECKSUM_SIZE];
    put_le32(SPAN(checksum), 0, journal->checksum);
    add_unchecked(journal, SPAN(checksum));
}

/* ---- What the image held before ---- */

static void end_base(struct journal *journal, uint64_t chunk)
{
    end_record(journal);

    uint64_t number = chunk / JOURNAL_CHUNK;
    buffer_resize(&journal->chunks, MAX(journal->chunks.size, number / 8 + 1));
    put_bit(buffer_span(&journal->chunks), number, true);
}

/* Stretches of zeros are left out, so a blank volume costs next to nothing. */
static void add_base(struct journal *journal, uint64_t chunk)
{
    struct medium *medium = journal->medium;
    uint8_t piece[32 * 1024];
    uint64_t hole_end = 0;

    begin_record(journal, RECORD_BASE, chunk);
    for (uint64_t at = chunk; at < chunk + JOURNAL_CHUNK && !journal->failed; at += sizeof piece) {
        if (at == chunk || hole_end < at)
            hole_end = medium_skip_hole(medium, at);
        if (hole_end >= at + sizeof piece)
            continue;

        if (!medium->ops->read(medium, IMAGE_FILE, at, SPAN(piece)))
            journal->failed = true;
        else if (!span_is_zero(SPAN(piece)))
            add_extent(journal, at, SPAN(piece));
    }
    end_base(journal, chunk);
}

static bool has_base(const struct journal *journal, uint64_t chunk)
{
    return get_bit(buffer_span(&journal->chunks), chunk / JOURNAL_CHUNK);
}

static bool is_blank(struct journal *journal, uint64_t chunk, bool may_read)
{
    struct medium *medium = journal->medium;
    uint64_t end = chunk + JOURNAL_CHUNK;
    uint8_t piece[64 * 1024];

    for (uint64_t at = medium_skip_hole(medium, chunk); at < end; at += sizeof piece) {
        if (!may_read || !medium->ops->read(medium, IMAGE_FILE, at, SPAN(piece)))
            return false;
        if (!span_is_zero(SPAN(piece)))
            return false;
    }
    return true;
}

/* A chunk of zeros costs nothing to record, and doing so early saves a sync later. Holes are known
 * for free. Other zeros must be read, which is worth it once the writing has run on from one chunk
 * into the next, and not on a slow device. */
static void add_blank_bases(struct journal *journal, uint64_t written, uint64_t image_size)
{
    bool has_run_on = written > 0 && has_base(journal, written - JOURNAL_CHUNK);
    bool may_read = has_run_on && journal->medium->can_grow;
    uint64_t end = MIN(image_size, written + MOST_BLANK_BYTES);

    for (uint64_t chunk = written + JOURNAL_CHUNK; chunk < end; chunk += JOURNAL_CHUNK) {
        if (has_base(journal, chunk))
            continue;
        if (!is_blank(journal, chunk, may_read))
            break;

        begin_record(journal, RECORD_BASE, chunk);
        end_base(journal, chunk);
    }
}

/* What a chunk held must be on stable storage before the first write to it can be. */
static bool protect(struct journal *journal, const struct overlay *pages, uint64_t image_size)
{
    struct medium *medium = journal->medium;
    if (!journal->size)
        add_header(journal);

    uint64_t size_before = journal->size;
    for (struct run run = {0}; overlay_next(pages, &run);) {
        uint64_t chunk = run.offset - run.offset % JOURNAL_CHUNK;
        if (!has_base(journal, chunk)) {
            add_base(journal, chunk);
            add_blank_bases(journal, chunk, image_size);
        }
    }

    if (!buffer_check(&journal->chunks, medium->error))
        return false;
    if (journal->size == size_before)
        return true;

    flush(journal);
    if (journal->failed)
        return false;
    return medium->ops->sync(medium, JOURNAL_FILE);
}

/* ---- Transactions ---- */

bool journal_record(struct journal *journal, const struct overlay *pages, uint64_t image_size)
{
    if (!protect(journal, pages, image_size))
        return false;

    journal->last_change = journal->size;
    begin_record(journal, RECORD_CHANGE, image_size);
    for (struct run run = {0}; overlay_next(pages, &run);)
        add_extent(journal, run.offset, run.bytes);
    end_record(journal);

    flush(journal);
    return !journal->failed;
}

uint32_t journal_sum(struct span page)
{
    return crc32_add(0, page);
}

static void sum_pages(struct span pages, struct buffer *sums)
{
    buffer_resize(sums, pages.size / PAGE_BYTES * SUM_SIZE);

    for (size_t i = 0; i < sums->size / SUM_SIZE; i++) {
        struct span page = span_slice(pages, i * PAGE_BYTES, PAGE_BYTES);
        put_le32(buffer_span(sums), i * SUM_SIZE, journal_sum(page));
    }
}

bool journal_record_ahead(struct journal *journal, const struct overlay *pages, uint64_t image_size)
{
    LOCAL_BUFFER(sums);
    if (!protect(journal, pages, image_size))
        return false;

    begin_record(journal, RECORD_SUMS, 0);
    for (struct run run = {0}; overlay_next(pages, &run);) {
        sum_pages(run.bytes, &sums);
        add_extent(journal, run.offset, buffer_span(&sums));
    }
    end_record(journal);

    flush(journal);
    if (!buffer_check(&sums, journal->medium->error))
        return false;
    return !journal->failed;
}

bool journal_cancel(struct journal *journal)
{
    uint8_t mark[RECORD_KIND - RECORD_CANCELLED];
    put_le32(SPAN(mark), 0, CANCELLED_MARK);
    return journal->medium->ops->write(journal->medium, JOURNAL_FILE,
                                       journal->last_change + RECORD_CANCELLED, SPAN(mark));
}

bool journal_checkpoint(struct journal *journal)
{
    struct medium *medium = journal->medium;
    if (!medium->ops->sync(medium, IMAGE_FILE))
        return false;
    if (!medium->ops->remove_journal(medium, false))
        return false;

    journal_free(journal);
    return true;
}

void journal_free(struct journal *journal)
{
    buffer_free(&journal->chunks);
    buffer_free(&journal->staged);
    *journal = (struct journal){.medium = journal->medium};
}
