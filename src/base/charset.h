/* Between the disks' Mac OS Roman and the host's UTF-8. */
#pragma once

#include "base/buffer.h"

enum { BAD_CHARACTER = -1 };

/* Takes one character off the front of UTF-8 text, or one byte as BAD_CHARACTER. */
int32_t utf8_next(struct span *text);

/* Whether no byte has its high bit set. */
bool is_ascii(struct span text);

/* Appends `text` in composed form. Fails, and appends nothing, if it is not UTF-8. */
bool utf8_compose(struct span text, struct buffer *composed);

/* The same for a name, into an empty buffer. One that is not UTF-8 is kept as it is: it matches
 * nothing, and fails the name rule later. Returns the buffer's text. */
const char *name_compose(const char *name, struct buffer *composed);

/* Every byte has a character. Those below $80 are ASCII, control codes included. */
int32_t roman_to_unicode(uint8_t byte);

/* BAD_CHARACTER if Mac OS Roman has no such character. */
int32_t roman_from_unicode(int32_t character);

/* Control characters to and from their pictures at U+2400. Anything else is returned as it is. */
int32_t control_to_picture(int32_t character);
int32_t control_from_picture(int32_t character);

/* ASCII letter case, whatever the locale. */
static inline uint8_t ascii_upper(uint8_t byte)
{
    return byte >= 'a' && byte <= 'z' ? (uint8_t)(byte - 'a' + 'A') : byte;
}

static inline uint8_t ascii_lower(uint8_t byte)
{
    return byte >= 'A' && byte <= 'Z' ? (uint8_t)(byte - 'A' + 'a') : byte;
}

/* Whether `text` ends in `suffix`, in either case. */
bool ends_with(const char *text, const char *suffix);

/* Reads all of `text` as a number up to `limit`: decimal, 0x2000 or $2000. */
bool parse_number(const char *text, uint64_t limit, uint64_t *number);

/* Reads exactly `digits` hexadecimal digits, in either case. What follows them is ignored. */
bool parse_hex(const char *text, size_t digits, uint64_t *number);
