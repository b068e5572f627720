/* How one file system's types stand for another's. */
#include "support/sample.h"

#include "volume/metadata/type_names.h"

static uint8_t to_prodos(uint8_t pascal_type)
{
    struct metadata given = {.known = KNOWN_PASCAL_TYPE, .pascal_type = pascal_type};
    return metadata_derive(&given, KNOWN_PRODOS_TYPE).prodos_type;
}

static uint8_t to_pascal(uint8_t prodos_type)
{
    struct metadata given = {.known = KNOWN_PRODOS_TYPE, .prodos_type = prodos_type};
    return metadata_derive(&given, KNOWN_PASCAL_TYPE).pascal_type;
}

static void pascal_types_match_their_prodos_namesakes(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"bad", "BAD"}, {"code", "PCD"}, {"text", "PTX"}, {"data", "PDA"}, {"foto", "FOT"}};

    for (size_t i = 0; i < COUNT(pairs); i++) {
        uint8_t pascal = 0;
        uint8_t prodos = 0;
        assert_true(pascal_type_parse(pairs[i][0], &pascal));
        assert_true(prodos_type_parse(pairs[i][1], &prodos));

        assert_int_equal(to_prodos(pascal), prodos);
        assert_int_equal(to_pascal(prodos), pascal);
    }
}

static void a_type_is_said_to_map_only_if_it_comes_back(void **state)
{
    (void)state;
    for (unsigned type = 0; type < PASCAL_TYPES; type++) {
        bool comes_back = to_pascal(to_prodos((uint8_t)type)) == type;
        assert_int_equal(metadata_pascal_type_maps(type), comes_back);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pascal_types_match_their_prodos_namesakes),
        cmocka_unit_test(a_type_is_said_to_map_only_if_it_comes_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
