/* Output for --json. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* These set one key of an object. NULL text is null. Text that is not UTF-8 is made so. */
void json_put_text(json_t *object, const char *key, const char *text);
void json_put_number(json_t *object, const char *key, uint64_t number);

/* Prints the object on one line, and frees it. */
void json_print_line(json_t *object);
