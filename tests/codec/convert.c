#include "support/sample.h"

#include "codec/text/applesoft.h"

static const struct metadata PROGRAM = {
    .known = KNOWN_PRODOS_TYPE, .prodos_type = PRODOS_BAS, .aux_type = 0x801};
static const struct metadata TEXT = {.known = KNOWN_PRODOS_TYPE, .prodos_type = PRODOS_TXT};
static const struct metadata PASCAL = {.known = KNOWN_PASCAL_TYPE, .pascal_type = PASCAL_TEXT};
static const struct metadata MAC = {.known = KNOWN_FINDER_INFO, .finder_info = "TEXT"};

static void expect_edit(const struct metadata *kind, struct span original, struct span text,
                        struct span wanted)
{
    LOCAL_BUFFER(bytes);
    struct error error;
    if (!convert_from_text(kind, text, original, &bytes, &error))
        fail_msg("%s", error.message);
    assert_bytes(buffer_span(&bytes), wanted);
}

static void expect_refusal(const struct metadata *kind, struct span original, const char *text,
                           const char *words)
{
    LOCAL_BUFFER(bytes);
    struct error error;
    assert_false(convert_from_text(kind, span_of_string(text), original, &bytes, &error));
    if (!strstr(error.message, words))
        fail_msg("%s", error.message);
}

static void expect_tokens(const char *text, struct span body)
{
    LOCAL_BUFFER(program);
    buffer_resize(&program, 4);
    put_le16(buffer_span(&program), 0, 0x801 + 5 + body.size);
    put_le16(buffer_span(&program), 2, 1);
    buffer_append(&program, body);
    buffer_append(&program, BYTES("\0\0\0"));
    expect_edit(&PROGRAM, NO_SPAN, span_of_string(text), buffer_span(&program));
}

static void tokens_are_those_of_the_rom(void **state)
{
    (void)state;
    expect_tokens("1 ? a$;\"if x\"", BYTES("\xBA"
                                           "A$;\"if x\""));
    expect_tokens("1H O M E:hgr2", BYTES("\x97:\x90"));
    expect_tokens("1 AT N:ATN:A TO", BYTES("\xC5N:\xE1:A\xC1"));
    expect_tokens("1 DATA  a b,\"c:d\":rem  To", BYTES("\x83 a b,\"c:d\":\xB2 To"));
    expect_tokens("1 PRINT \"\u2404", BYTES("\xBA\"\4"));
}

static void text_is_taken_as_people_save_it(void **state)
{
    (void)state;
    const struct span savings[] = {
        BYTES("1 END\n2 NEW\n"),
        BYTES("\xEF\xBB\xBF"
              "1 END\r\n\r\n2 NEW"),
        BYTES("2\tNEW\r# note\rREM note\r  1 END\r"),
        BYTES("1 STOP\n2 NEW\n1 END\n"),
        BYTES("\xFF\xFE"
              "1\0E\0N\0D\0\n\0"
              "2\0N\0E\0W\0"),
        BYTES("\0"
              "1\0E\0N\0D\0\n\0"
              "2\0N\0E\0W"),
    };
    for (size_t i = 0; i < COUNT(savings); i++)
        expect_edit(&PROGRAM, NO_SPAN, savings[i], BYTES("\7\x08\1\0\x80\0\x0D\x08\2\0\xBF\0\0\0"));
}

static void errors_name_the_line(void **state)
{
    (void)state;
    LOCAL_BUFFER(lengthy);
    buffer_print(&lengthy, "\n1 REM %01100d", 0);
    expect_refusal(&PROGRAM, NO_SPAN, "1 END\nPRINT\n", "line 2 has no line number");
    expect_refusal(&PROGRAM, NO_SPAN, "64000 END\n", "line 1 ");
    expect_refusal(&PROGRAM, NO_SPAN, buffer_text(&lengthy), "line 2 is too long");
    expect_refusal(&PASCAL, NO_SPAN, buffer_text(&lengthy), "line 2 is too long");
    expect_refusal(&TEXT, NO_SPAN, "a\r\nb\r\n\u00E9", "line 3 has \"\u00E9\"");
    expect_refusal(&MAC, NO_SPAN, "\u00E9\n\u4E2D", "line 2 ");
    expect_refusal(&MAC, NO_SPAN, "a\n\xE9", "line 2 is not UTF-8");
}

static void machine_code_after_a_program_stays_at_its_address(void **state)
{
    (void)state;
    struct span original = BYTES("\x09\x08\1\0\x97:\x80\0\0\0\xA9\1\x20\xED\xFD\x60");
    expect_edit(&PROGRAM, original, BYTES("1 END"),
                BYTES("\7\x08\1\0\x80\0\0\0\0\0\xA9\1\x20\xED\xFD\x60"));
    expect_refusal(&PROGRAM, original, "1 END:END:END", "machine code");
}

static void a_program_that_cannot_round_trip_is_read_only(void **state)
{
    (void)state;
    LOCAL_BUFFER(text);
    struct span spelled_out = BYTES("\x09\x08\1\0END\0\0\0");
    assert_int_equal(convert_to_text(&PROGRAM, spelled_out, &text), CONVERTED_READ_ONLY);
    expect_refusal(&PROGRAM, spelled_out, "1 STOP", "would lose");
}

static void text_keeps_its_habits(void **state)
{
    (void)state;
    expect_edit(&TEXT, BYTES("\xC1\x8D"), BYTES("B\n"), BYTES("\xC2\x8D"));
    expect_edit(&TEXT, BYTES("A\r"), BYTES("B\n"), BYTES("B\r"));
    expect_edit(&TEXT, BYTES("no end\0\0"), BYTES("no end\n"), BYTES("no end\0\0"));
    expect_edit(&MAC, NO_SPAN, BYTES("e\u0301\u2022"), BYTES("\x8E\xA5\r"));
}

static void random_access_text_is_not_converted(void **state)
{
    (void)state;
    LOCAL_BUFFER(text);
    struct metadata records = TEXT;
    records.aux_type = 8;
    assert_int_equal(convert_to_text(&records, BYTES("one\r"), &text), NOT_CONVERTED);
    assert_int_equal(convert_to_text(&TEXT, BYTES("one\r\0\0two\r"), &text), NOT_CONVERTED);
}

static void pascal_text_has_a_header_pages_and_indents(void **state)
{
    (void)state;
    uint8_t original[2048] = {"settings"};
    uint8_t wanted[2048] = {"settings"};
    span_put(SPAN(wanted), 1024,
             BYTES("A\r\x10\x23"
                   "B\r\x10\x28"
                   "C\r"));
    expect_edit(&PASCAL, SPAN(original), BYTES("A\n   B\n\tC"), SPAN(wanted));
}

static void random_text_comes_back_the_same(void **state)
{
    (void)state;
    const struct metadata *kinds[] = {&TEXT, &PASCAL, &MAC};
    for (uint64_t round = 0, seed = 1; round < 300; round++) {
        LOCAL_BUFFER(text);
        LOCAL_BUFFER(bytes);
        LOCAL_BUFFER(again);
        struct error error;
        for (uint32_t lines = random_below(&seed, 80); lines; lines--) {
            buffer_print(&text, "%*s", (int)random_below(&seed, 120), "");
            for (uint32_t length = random_below(&seed, 90); length; length--)
                buffer_append_byte(&text, ' ' + random_below(&seed, 95));
            buffer_append_byte(&text, '\n');
        }
        assert_true(
            convert_from_text(kinds[round % 3], buffer_span(&text), NO_SPAN, &bytes, &error));
        assert_int_equal(convert_to_text(kinds[round % 3], buffer_span(&bytes), &again), CONVERTED);
        assert_bytes(buffer_span(&again), buffer_span(&text));
    }
}

static void random_programs_list_and_tokenise_to_the_same_bytes(void **state)
{
    (void)state;
    const char *const others[] = {"X", "12", "Z$", ":", ",", "(", ")", " ", "\"", "\"to \u2404\""};
    for (uint64_t round = 0, seed = 1; round < 2000; round++) {
        LOCAL_BUFFER(text);
        LOCAL_BUFFER(program);
        LOCAL_BUFFER(listing);
        struct error error;
        buffer_print(&text, "%u :", random_below(&seed, 64000));
        for (uint32_t words = random_below(&seed, 20); words; words--)
            buffer_print(&text, "%s",
                         random_below(&seed, 2)
                             ? others[random_below(&seed, COUNT(others))]
                             : APPLESOFT_KEYWORDS[random_below(&seed, COUNT(APPLESOFT_KEYWORDS))]);
        assert_true(convert_from_text(&PROGRAM, buffer_span(&text), NO_SPAN, &program, &error));
        assert_int_equal(convert_to_text(&PROGRAM, buffer_span(&program), &listing), CONVERTED);
        expect_edit(&PROGRAM, NO_SPAN, buffer_span(&listing), buffer_span(&program));
    }
}

static void long_text_comes_back_the_same(void **state)
{
    (void)state;
    LOCAL_BUFFER(text);
    LOCAL_BUFFER(bytes);
    LOCAL_BUFFER(back);
    struct error error;

    while (text.size < 17 << 20)
        buffer_print(&text, "%1023s\n", "x");
    assert_true(convert_from_text(&MAC, buffer_span(&text), NO_SPAN, &bytes, &error));
    assert_int_equal(convert_read(&MAC, reader_of_span(buffer_span(&bytes), &error), &back),
                     CONVERTED);
    assert_true(span_equal(buffer_span(&back), buffer_span(&text)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tokens_are_those_of_the_rom),
        cmocka_unit_test(text_is_taken_as_people_save_it),
        cmocka_unit_test(errors_name_the_line),
        cmocka_unit_test(machine_code_after_a_program_stays_at_its_address),
        cmocka_unit_test(a_program_that_cannot_round_trip_is_read_only),
        cmocka_unit_test(text_keeps_its_habits),
        cmocka_unit_test(random_access_text_is_not_converted),
        cmocka_unit_test(pascal_text_has_a_header_pages_and_indents),
        cmocka_unit_test(long_text_comes_back_the_same),
        cmocka_unit_test(random_text_comes_back_the_same),
        cmocka_unit_test(random_programs_list_and_tokenise_to_the_same_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
