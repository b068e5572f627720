/* File names as disks store them, and the reversible spelling that is safe on a host. */
#pragma once

#include "base/encoding.h"

enum {
    HOST_NAME_LIMIT = 255,
    SPELLING_SIZE = 3 * 255 + 1, /* the longest stored name, in three-byte characters */
};

struct disk_name {
    uint8_t length;
    uint8_t bytes[255];
};

/* Keeps as many of the bytes as fit. */
struct disk_name name_of(struct span bytes);

/* Points into the name. */
static inline struct span name_span(const struct disk_name *name)
{
    return span_of(name->bytes, name->length);
}

/* Spells a stored name with no slash or control character, and never as "." or "..". */
void name_spell_in(enum encoding encoding, struct span name, char spelling[SPELLING_SIZE]);

/* The bytes that one character of a spelling stands for. */
struct encoded name_encode(enum encoding encoding, int32_t character);

/* The reverse of name_spell_in(), for composed UTF-8. Fails if no stored name is spelled so. */
bool name_unspell_in(enum encoding encoding, const char *spelling, struct disk_name *name);

/* The same three in Mac OS Roman. The second gives BAD_CHARACTER if there is no such byte. */
void name_spell(struct span name, char spelling[SPELLING_SIZE]);
int32_t name_byte(int32_t character);
bool name_unspell(const char *spelling, struct disk_name *name);
