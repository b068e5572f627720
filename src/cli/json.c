#include "cli/json.h"

#include "cli/cli.h"

static json_t *json_of_text(const char *text)
{
    if (!text)
        return json_null();

    json_t *value = json_string(text);
    if (value)
        return value;

    /* Jansson refuses what is not UTF-8. */
    LOCAL_BUFFER(clean);
    output_clean(text, &clean);
    return json_string(buffer_text(&clean));
}

void json_put_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, json_of_text(text));
}

void json_put_number(json_t *object, const char *key, uint64_t number)
{
    json_object_set_new(object, key, json_integer((json_int_t)number));
}

void json_print_line(json_t *object)
{
    json_dumpf(object, stdout, 0);
    putchar('\n');
    json_decref(object);
}
