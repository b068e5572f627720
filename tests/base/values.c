#include "support/sample.h"

#include "base/charset.h"
#include "base/crc16.h"

#include <stdlib.h>

static void fields_outside_a_span_read_as_zero_and_are_not_written(void **state)
{
    (void)state;
    uint8_t bytes[] = {1, 2, 3, 4};
    struct span three = span_of(bytes, 3);
    assert_int_equal(get_le24(three, 0), 0x030201);
    assert_int_equal(get_be16(three, 1), 0x0203);
    assert_int_equal(get_be16(three, 2), 0);
    assert_int_equal(get_u8(three, UINT64_MAX), 0);
    put_le16(three, 2, 0xFFFF);
    assert_bytes(SPAN(bytes), BYTES("\1\2\3\4"));
}

static void crc16_has_the_check_value_of_xmodem(void **state)
{
    (void)state;
    assert_int_equal(crc16(0, BYTES("123456789")), 0x31C3);
}

static void numbers_are_decimal_or_hexadecimal_and_whole(void **state)
{
    (void)state;
    const char *const good[] = {"8192", "0x2000", "$2000", "08192"};
    const char *const bad[] = {
        "", "$", "0x", "-1", " 1", "1 ", "12a", "65536", "99999999999999999999"};
    uint64_t number;
    for (size_t i = 0; i < COUNT(good); i++)
        assert_true(parse_number(good[i], UINT16_MAX, &number) && number == 8192);
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(parse_number(bad[i], UINT16_MAX, &number));

    assert_true(parse_number("18446744073709551615", UINT64_MAX, &number));
    assert_false(parse_number("18446744073709551616", UINT64_MAX, &number));
}

static void expect_spelling(struct span stored, const char *wanted)
{
    char spelling[SPELLING_SIZE];
    name_spell(stored, spelling);
    assert_string_equal(spelling, wanted);
}

static void awkward_names_get_safe_spellings(void **state)
{
    (void)state;
    expect_spelling(BYTES("a/b:c"), "a:b\uA789c");
    expect_spelling(BYTES("\x1B\x7F"), "\u241B\u2421");
    expect_spelling(BYTES(".."), "\u2024.");
    expect_spelling(BYTES("Caf\x8E"), "Caf\u00E9");
}

static void every_byte_of_a_name_comes_back_from_its_spelling(void **state)
{
    (void)state;
    for (unsigned value = 0; value <= UINT8_MAX; value++) {
        uint8_t byte = (uint8_t)value;
        char spelling[SPELLING_SIZE];
        struct disk_name name;
        name_spell(span_of(&byte, 1), spelling);
        assert_true(name_unspell(spelling, &name));
        assert_bytes(name_span(&name), span_of(&byte, 1));
    }
}

static void dates_know_the_calendar(void **state)
{
    (void)state;
    assert_int_equal(date_parse("1985-04-08T18:01:00"), 481831260);
    assert_true(date_parse("1985-02-29T00:00:00") == NO_DATE);
    assert_true(date_from_mac(0) == NO_DATE);
    assert_int_equal(date_from_mac(2082844801), 1);
    assert_int_equal(date_full_year(39), 2039);
    assert_int_equal(date_full_year(40), 1940);
    assert_int_equal(date_full_year(127), 2027);
}

static void host_times_follow_the_zone_and_its_summer_time(void **state)
{
    (void)state;
    setenv("TZ", "EST5EDT,M3.2.0,M11.1.0", 1);
    tzset();
    assert_int_equal(date_to_host(date_parse("2020-01-01T00:00:00")), 1577854800);
    assert_int_equal(date_to_host(date_parse("2020-07-01T00:00:00")), 1593576000);
    assert_int_equal(date_to_host(NO_DATE), 0);
    assert_true(date_from_host(0) == NO_DATE);
}

/* A time_t of 32 bits ends in January 2038. */
static void a_date_in_2039_stays_in_2039_on_the_host(void **state)
{
    (void)state;
    setenv("TZ", "UTC0", 1);
    tzset();
    wall_time date = date_parse("2039-12-31T23:59:00");

    int64_t host = date_to_host(date);
    assert_int_equal(host, INT64_C(2208988740));
    assert_int_equal(date_from_host(host), date);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_outside_a_span_read_as_zero_and_are_not_written),
        cmocka_unit_test(crc16_has_the_check_value_of_xmodem),
        cmocka_unit_test(numbers_are_decimal_or_hexadecimal_and_whole),
        cmocka_unit_test(awkward_names_get_safe_spellings),
        cmocka_unit_test(every_byte_of_a_name_comes_back_from_its_spelling),
        cmocka_unit_test(dates_know_the_calendar),
        cmocka_unit_test(host_times_follow_the_zone_and_its_summer_time),
        cmocka_unit_test(a_date_in_2039_stays_in_2039_on_the_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
