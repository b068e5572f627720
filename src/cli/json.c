#include "cli/json.h"

#include "cli/cli.h"

void json_put_text(json_t *object, const char *key, const char *text)
{
    LOCAL_BUFFER(clean);
    json_t *value = text ? json_string(text) : json_null();
    if (!value && text) {
        output_clean(text, &clean);
        value = json_string(buffer_text(&clean));
    }
    json_object_set_new(object, key, value);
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
