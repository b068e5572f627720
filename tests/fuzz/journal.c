/* Any bytes as the journal of a small image. Checksums are mended, so that records get through. */
#include "fuzz.h"
#include "support/memory_medium.h"

#include "block/store/store.h"

#include <zlib.h>

static void mend_checksums(struct span journal)
{
    uLong checksum = crc32_z(0, journal.data, MIN(journal.size, JOURNAL_HEADER_SIZE));
    for (struct span rest = span_from(journal, JOURNAL_HEADER_SIZE); rest.size;) {
        uint64_t at = RECORD_HEAD_SIZE;
        for (uint32_t size = 1; size; at += EXTENT_HEAD_SIZE + (uint64_t)size)
            size = get_le32(rest, at + EXTENT_SIZE);
        if (!span_holds(rest, at, RECORD_CHECKSUM_SIZE))
            return;
        checksum = crc32_z(checksum, rest.data + RECORD_KIND, at - RECORD_KIND);
        put_le32(rest, at, checksum);
        rest = span_from(rest, at + RECORD_CHECKSUM_SIZE);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(image);
    LOCAL_BUFFER(journal);
    uint8_t piece[3000];
    struct error error;
    buffer_resize(&image, 32768);
    buffer_append(&journal, span_of(data, size));
    mend_checksums(buffer_span(&journal));

    struct medium *medium = memory_medium_open(&image, &error);
    REQUIRE(medium->ops->write(medium, JOURNAL_FILE, 0, buffer_span(&journal)));
    struct store *store = store_open(medium);
    bool ok = store && device_read(&store->device, 100, SPAN(piece)) && store_settle(store);
    REQUIRE(ok || error.code == ENOMEM);
    if (store)
        device_pop(&store->device);
    return 0;
}
