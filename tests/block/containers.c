#include "support/sample.h"

#include "block/container/container.h"

#include <zlib.h>

static void make(struct sample *disk, const char *path, uint32_t blocks)
{
    sample_format(disk, "prodos", blocks);
    sample_put(disk, "FILE", 9000);
    sample_wrap(disk, path);
}

static void gzip(struct buffer *file, size_t copies)
{
    LOCAL_BUFFER(member);
    z_stream stream = {.next_in = file->data, .avail_in = (uInt)file->size};
    assert_int_equal(deflateInit2(&stream, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, 0), Z_OK);
    struct span room = buffer_extend(&member, deflateBound(&stream, file->size));
    stream.next_out = room.data;
    stream.avail_out = (uInt)room.size;
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    buffer_resize(file, 0);
    while (copies--)
        buffer_append(file, span_slice(room, 0, stream.total_out));
    deflateEnd(&stream);
}

static void dos_order_is_found_by_content(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    make(&disk, "a.do", 280);
    /* The first half of block 2 is sector 11 of track 0. */
    assert_bytes(span_slice(buffer_span(&disk.bytes), 0xB04, 5), BYTES("\xF4TEST"));
    sample_open(&disk);
    sample_expect_put(&disk, "FILE", 9000);
}

static void twoimg_may_lack_its_length_or_its_block_count(void **state)
{
    (void)state;
    const size_t fields[] = {0x14, 0x1C};
    for (size_t i = 0; i < COUNT(fields); i++) {
        LOCAL_DISK(disk);
        make(&disk, "a.2mg", 280);
        sample_patch(&disk, 8, BYTES("\x34"));
        sample_patch(&disk, fields[i], BYTES("\0\0\0\0"));
        sample_open(&disk);
        sample_expect_put(&disk, "FILE", 9000);
    }
}

static void twoimg_can_be_write_protected(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    make(&disk, "a.2mg", 280);
    sample_patch(&disk, 0x13, BYTES("\x80"));
    sample_open(&disk);
    assert_outcome(&disk, node_remove(sample_find(&disk, "FILE")), EROFS);
}

static void a_wrong_diskcopy_checksum_stays_wrong(void **state)
{
    (void)state;
    for (size_t field = 72; field <= 76; field += 4) {
        LOCAL_DISK(disk);
        make(&disk, "a.dc42", 1600);
        sample_patch(&disk, field, BYTES("oops"));
        sample_open(&disk);
        sample_put(&disk, "MORE", 100);
        sample_put(&disk, "AGAIN", 100);
        assert_int_equal(sample_findings(&disk), FINDING(CHECKSUM));
    }
}

static void diskcopy_checksum_follows_each_change(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    make(&disk, "a.dc42", 1600);
    sample_open(&disk);
    sample_put(&disk, "MORE", 100);
    uint32_t sum = 0;
    for (size_t at = 84; at < 84 + 819200; at += 2) {
        sum += get_be16(buffer_span(&disk.bytes), at);
        sum = sum >> 1 | sum << 31;
    }
    assert_int_equal(get_be32(buffer_span(&disk.bytes), 72), sum);
}

static void gzip_is_read_only(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    make(&disk, "a.2mg", 280);
    gzip(&disk.bytes, 1);
    sample_open(&disk);
    sample_expect_put(&disk, "FILE", 9000);
    assert_non_null(strstr(image_read_only(disk.image), "orchardfs copy"));
}

static void gzip_that_expands_too_far_is_refused(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    buffer_resize(&disk.bytes, 1 << 20);
    gzip(&disk.bytes, 257);
    assert_false(sample_try_open(&disk));
    assert_int_equal(disk.error.code, EFBIG);
}

static void a_slice_cannot_be_left(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    sample_format(&disk, "prodos", 280);
    struct device *slice = slice_open(disk.image->device, 1024, 512);
    assert_true(device_write(slice, 510, BYTES("ab")));
    assert_false(device_write(slice, 511, BYTES("ab")));
    assert_false(device_write(slice, UINT64_MAX, BYTES("ab")));
    device_pop(slice);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dos_order_is_found_by_content),
        cmocka_unit_test(twoimg_may_lack_its_length_or_its_block_count),
        cmocka_unit_test(twoimg_can_be_write_protected),
        cmocka_unit_test(a_wrong_diskcopy_checksum_stays_wrong),
        cmocka_unit_test(diskcopy_checksum_follows_each_change),
        cmocka_unit_test(gzip_is_read_only),
        cmocka_unit_test(gzip_that_expands_too_far_is_refused),
        cmocka_unit_test(a_slice_cannot_be_left),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
