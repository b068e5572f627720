#include "base/crc32.h"
#include "support/sample.h"

#include <zlib.h>

static void it_is_zlibs_for_every_size_and_start(void **state)
{
    (void)state;
    LOCAL_BUFFER(bytes);
    random_bytes(1, 1100, &bytes);

    uint32_t crc = 0;
    for (size_t start = 0; start < 17; start++) {
        for (size_t size = 0; start + size <= bytes.size; size++) {
            uint32_t wanted = (uint32_t)crc32_z(crc, bytes.data + start, size);
            crc = crc32_add(crc, span_of(bytes.data + start, size));
            assert_int_equal(crc, wanted);
        }
    }
}

static void no_bytes_change_nothing(void **state)
{
    (void)state;
    assert_int_equal(crc32_add(0x12345678, NO_SPAN), 0x12345678);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_zlibs_for_every_size_and_start),
        cmocka_unit_test(no_bytes_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
