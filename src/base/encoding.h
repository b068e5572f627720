/* The Macintosh's character sets. All but Mac OS Roman come from iconv(3), on their first use.
 *
 * Any bytes decode, and encode again as they were. Those below $80 are ASCII, unless they are the
 * second of a pair. What a set leaves undefined is an *escape*: a character for private use that
 * stands for just those bytes. */
#pragma once

#include "base/buffer.h"

/* Sets of one byte come first, since the larger ones have some of their letters too. */
enum encoding {
    ENCODING_DEFAULT, /* Mac OS Roman, as nobody has said otherwise */
    ENCODING_ROMAN,
    ENCODING_CENTRAL_EUROPEAN,
    ENCODING_CYRILLIC,
    ENCODING_GREEK,
    ENCODING_ICELANDIC,
    ENCODING_TURKISH,
    ENCODING_JAPANESE,
    ENCODING_KOREAN,
    ENCODING_SIMPLIFIED_CHINESE,
    ENCODING_TRADITIONAL_CHINESE,
    ENCODING_ESCAPES, /* defines nothing but ASCII, and is not for users to choose */
    ENCODINGS,
};

static inline bool encoding_is_roman(enum encoding encoding)
{
    return encoding <= ENCODING_ROMAN;
}

/* As a user gives it: "central-european". */
const char *encoding_name(enum encoding encoding);

/* Fails with EINVAL if there is none of that name, and with ENOTSUP if this system lacks it. */
bool encoding_find(const char *name, enum encoding *found, struct error *error);

/* Apple's number for the script. It is 0, as for Roman, where that would not tell the set. */
unsigned encoding_script(enum encoding encoding);

/* ENCODING_DEFAULT for 0, and for a script that we or this system lack. */
enum encoding encoding_of_script(unsigned script);

/* The rest take only an encoding that one of the above has given, or that needs no iconv(3). */

/* Takes one character off the front of bytes, which must not be empty. */
int32_t encoding_next(enum encoding encoding, struct span *bytes);

/* The bytes of one character. */
struct encoded {
    uint8_t size; /* 0 if the set lacks the character */
    uint8_t bytes[2];
};

struct encoded encoding_encode(enum encoding encoding, int32_t character);

/* Whether the bytes decode with no escape. */
bool encoding_defines(enum encoding encoding, struct span bytes);

/* The whole characters that lie within the first `limit` bytes. */
struct span encoding_cut(enum encoding encoding, struct span bytes, size_t limit);
