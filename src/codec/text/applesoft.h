/* Applesoft programs. applesoft.c lists them, and tokenise.c does the reverse. */
#pragma once

#include "codec/text/convert.h"

enum {
    FIRST_TOKEN = 0x80,
    TOKEN_DATA = 0x83,
    TOKEN_REM = 0xB2,
    TOKEN_PRINT = 0xBA,
    TOKEN_AT = 0xC5,
    TOKEN_END = 0xEB,

    /* Each line is a link to the next, a number, a body and a zero. A link of 0 ends them. */
    LINE_NUMBER = 2,
    LINE_BODY = 4,
    LINK_SIZE = 2,

    /* A high byte that is no token, as in a string, is listed as this plus the byte. */
    PRIVATE_CHARACTERS = 0xE000,
};

/* In the order of their tokens, from FIRST_TOKEN on. */
extern const char *const APPLESOFT_KEYWORDS[TOKEN_END - FIRST_TOKEN];

/* The size of the line at the front of `program`, or 0 at its end. Links are not followed, since
 * Applesoft itself rebuilds them. */
size_t applesoft_line_size(struct span program);

/* Which parts of a line are taken letter for letter. Start each line with a zeroed one. */
struct applesoft_context {
    bool in_string, in_data, in_remark;
};

static inline bool applesoft_is_literal(const struct applesoft_context *context)
{
    return context->in_string || context->in_data || context->in_remark;
}

/* Moves past one stored byte. */
void applesoft_advance(struct applesoft_context *context, uint8_t byte);

/* The `encode` of applesoft_converter. The program keeps the load address of its precedent, and
 * whatever follows the end of that. */
bool applesoft_tokenise(struct span text, struct precedent precedent, struct buffer *program,
                        struct error *error);
