#include "support/sample.h"

#include "codec/wrapper/suffix.h"
#include "codec/wrapper/wrapper.h"

#define NO_HOME "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"

static struct error error;

static bool unwrap(enum wrapper wrapper, struct span bytes, struct whole_file *whole)
{
    return wrapper_read(wrapper, reader_of_span(bytes, &error), whole);
}

static void wrap(enum wrapper wrapper, const struct whole_file *whole, struct buffer *bytes)
{
    struct wrapped room;
    assert_true(reader_load(wrapper_write(wrapper, whole, &room, &error), bytes));
}

static void applesingle_version_1_has_prodos_information(void **state)
{
    (void)state;
    struct whole_file whole = {0};
    assert_true(unwrap(APPLESINGLE,
                       BYTES("\0\5\x16\0\0\1\0\0ProDOS          \0\2"
                             "\0\0\0\7\0\0\0\x32\0\0\0\x10\0\0\0\1\0\0\0\x42\0\0\0\2"
                             "\xAA\x88\x12\1\0\0\0\0\0\x21\0\xFF\0\0\x20\0hi"),
                       &whole));
    assert_int_equal(whole.metadata.created, date_parse("1985-04-08T18:01:00"));
    assert_int_equal(whole.metadata.prodos_type, 0xFF);
    assert_int_equal(whole.metadata.aux_type, 0x2000);
    assert_true(whole.metadata.locked);
    assert_true(reader_equal(whole.forks[DATA_FORK], reader_of_span(BYTES("hi"), &error)));
}

static void a_malformed_sidecar_is_refused(void **state)
{
    (void)state;
    const struct span files[] = {
        BYTES("plain text"),
        BYTES("\0\5\x16\7\0\2\0\0"),
        BYTES("\0\5\x16\7\0\3\0\0" NO_HOME "\0\0"),
        BYTES("\0\5\x16\7\0\2\0\0" NO_HOME "\0\1\0\0\0\2\0\0\0\x26\0\0\0\3ab"),
        BYTES("\0\5\x16\7\0\2\0\0" NO_HOME "\0\1\0\0\0\2\xFF\xFF\xFF\xFF\0\0\0\2ab"),
    };
    for (size_t i = 0; i < COUNT(files); i++) {
        struct whole_file whole = {0};
        assert_false(unwrap(APPLEDOUBLE, files[i], &whole));
        assert_int_equal(error.code, EINVAL);
    }
}

static void a_sidecar_carries_dates_and_types_that_appledouble_cannot(void **state)
{
    (void)state;
    LOCAL_BUFFER(file);
    struct whole_file whole = {0};
    struct metadata metadata = {.known = KNOWN_PASCAL_TYPE | KNOWN_MODIFIED,
                                .pascal_type = 7,
                                .modified = date_parse("1904-01-02T03:04:05")};
    wrap(APPLEDOUBLE, &(struct whole_file){.metadata = metadata}, &file);
    assert_true(unwrap(APPLEDOUBLE, buffer_span(&file), &whole));
    assert_int_equal(whole.metadata.pascal_type, 7);
    assert_int_equal(whole.metadata.modified, metadata.modified);
}

static void macbinary_has_its_fields_where_they_belong(void **state)
{
    (void)state;
    LOCAL_BUFFER(file);
    struct whole_file whole = {0};
    whole.metadata =
        (struct metadata){.known = KNOWN_PRODOS_TYPE, .prodos_type = 6, .aux_type = 0x2000};
    memcpy(whole.name, "a:b", sizeof "a:b");
    whole_file_set_fork(&whole, RESOURCE_FORK, reader_of_span(BYTES("fork"), &error));
    wrap(MACBINARY, &whole, &file);
    assert_int_equal(file.size, 256);
    assert_memory_equal(file.data, "\0\3a/b", 5);
    assert_memory_equal(file.data + 65, "p\6\x20\0pdos", 8);
    assert_memory_equal(file.data + 83, "\0\0\0\0\0\0\0\4", 8);
    assert_memory_equal(file.data + 102, "mBIN", 4);
    assert_false(unwrap(MACBINARY, span_of(file.data, 130), &whole));
}

static void suffixes_are_exact(void **state)
{
    (void)state;
    const char *const plain[] = {"#062000", "A#06200", "A#0620001", "A#06200g", "A,t$06", "A#rsrc"};
    struct suffix suffix;
    assert_true(suffix_parse("A#B#FC0801r", &suffix));
    assert_true(suffix.stem_length == 3 && suffix.fork == RESOURCE_FORK);
    assert_true(suffix.types.prodos_type == 0xFC && suffix.types.aux_type == 0x801);
    assert_true(suffix_parse("A#544558544d414341", &suffix));
    assert_memory_equal(suffix.types.finder_info, "TEXTMACA", 8);
    for (size_t i = 0; i < COUNT(plain); i++)
        assert_false(suffix_parse(plain[i], &suffix));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(applesingle_version_1_has_prodos_information),
        cmocka_unit_test(a_malformed_sidecar_is_refused),
        cmocka_unit_test(a_sidecar_carries_dates_and_types_that_appledouble_cannot),
        cmocka_unit_test(macbinary_has_its_fields_where_they_belong),
        cmocka_unit_test(suffixes_are_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
