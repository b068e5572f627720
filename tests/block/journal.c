#include "support/failing_medium.h"
#include "support/memory_medium.h"
#include "support/sample.h"

#include <zlib.h>

/* Version 1, laid out from docs/journal.md. Every later release must still read this. */
static void append_record(struct buffer *journal, const char *kind, uint64_t argument,
                          uint64_t offset, char fill, uLong *checksum)
{
    uint8_t bytes[16 + 12 + 512 + 12 + 4] = {0};
    struct span record = SPAN(bytes);
    span_put(record, 4, span_of_string(kind));
    put_le64(record, 8, argument);
    put_le64(record, 16, offset);
    put_le32(record, 24, 512);
    memset(bytes + 28, fill, 512);
    *checksum = crc32(*checksum, bytes + 4, sizeof bytes - 8);
    put_le32(record, sizeof bytes - 4, *checksum);
    buffer_append(journal, record);
}

/* Block 0 held 'a', and one transaction filled block 1 with 'b'. */
static void crash(struct failing_medium *host, struct error *error, uint8_t boot)
{
    uint8_t image[2048] = {0};
    uint8_t header[64] = "orchardfs journal\n\1";
    header[20] = boot;
    uLong checksum = crc32(0, header, sizeof header);
    memset(image, 'a', 512);
    failing_medium_start(host, SPAN(image), error);
    struct failing_file *journal = &host->files[JOURNAL_FILE];
    journal->exists = true;
    buffer_append(&journal->seen, SPAN(header));
    append_record(&journal->seen, "BASE", 0, 0, 'a', &checksum);
    append_record(&journal->seen, "CHNG", 2048, 512, 'b', &checksum);
}

static void expect(struct failing_medium *host, enum journal_verdict verdict, uint8_t shown,
                   uint8_t stored)
{
    uint8_t byte = 0xFF;
    struct store *store = store_open(&host->medium);
    assert_int_equal(store->recovery.verdict, verdict);
    assert_true(device_read(&store->device, 600, span_of(&byte, 1)));
    assert_int_equal(byte, shown);
    assert_int_equal(host->files[IMAGE_FILE].seen.data[600], stored);
    assert_int_equal(host->files[JOURNAL_FILE].exists, verdict != JOURNAL_NONE);
    device_pop(&store->device);
    failing_medium_free(host);
}

enum { THIS_BOOT = 1, EARLIER_BOOT = 2 };

static struct failing_medium host;
static struct error error;

static void a_version_1_journal_is_replayed(void **state)
{
    (void)state;
    crash(&host, &error, THIS_BOOT);
    expect(&host, JOURNAL_NONE, 'b', 'b');
}

static void a_read_only_open_applies_it_in_memory(void **state)
{
    (void)state;
    crash(&host, &error, THIS_BOOT);
    host.medium.read_only = "read-only";
    expect(&host, JOURNAL_SOUND, 'b', 0);
}

static void a_torn_record_is_dropped(void **state)
{
    (void)state;
    crash(&host, &error, THIS_BOOT);
    host.files[JOURNAL_FILE].seen.data[800] ^= 1;
    expect(&host, JOURNAL_NONE, 0, 0);
}

static void it_is_not_replayed_over_another_programs_work(void **state)
{
    (void)state;
    crash(&host, &error, THIS_BOOT);
    host.files[IMAGE_FILE].seen.data[1500] = 'x';
    expect(&host, JOURNAL_STALE, 0, 0);
}

static void after_a_restart_that_cannot_be_told_from_a_power_cut(void **state)
{
    (void)state;
    crash(&host, &error, EARLIER_BOOT);
    host.files[IMAGE_FILE].seen.data[1500] = 'x';
    expect(&host, JOURNAL_DOUBTFUL, 'b', 0);
}

static void a_later_version_is_left_alone(void **state)
{
    (void)state;
    crash(&host, &error, THIS_BOOT);
    host.files[JOURNAL_FILE].seen.data[18] = JOURNAL_VERSION + 1;
    expect(&host, JOURNAL_UNREADABLE, 0, 0);
}

static void pages_past_the_images_end_are_not_written(void **state)
{
    (void)state;
    const uint64_t far = UINT64_C(1) << 32;
    uint8_t header[64] = "orchardfs journal\n\1";
    uLong checksum = crc32(0, header, sizeof header);
    LOCAL_BUFFER(journal);
    buffer_append(&journal, SPAN(header));
    append_record(&journal, "BASE", far, far, 'a', &checksum);

    LOCAL_BUFFER(image);
    buffer_resize(&image, 2048);
    struct medium *medium = memory_medium_open(&image, &error);
    assert_true(medium->ops->write(medium, JOURNAL_FILE, 0, buffer_span(&journal)));

    struct store *store = store_open(medium);
    assert_int_equal(store->recovery.verdict, JOURNAL_DOUBTFUL);
    assert_true(store_settle(store));
    assert_int_equal(store->recovery.verdict, JOURNAL_NONE);
    assert_int_equal(image.size, 2048);
    device_pop(&store->device);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_version_1_journal_is_replayed),
        cmocka_unit_test(a_read_only_open_applies_it_in_memory),
        cmocka_unit_test(a_torn_record_is_dropped),
        cmocka_unit_test(it_is_not_replayed_over_another_programs_work),
        cmocka_unit_test(after_a_restart_that_cannot_be_told_from_a_power_cut),
        cmocka_unit_test(a_later_version_is_left_alone),
        cmocka_unit_test(pages_past_the_images_end_are_not_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
