/* Text as people really save it, made into one clean form for the converters. */
#pragma once

#include "base/buffer.h"

/* Appends composed UTF-8 in which each line ends in LF. Takes UTF-8 or UTF-16, with or without a
 * byte-order mark, and any line ending. Fails, naming the line, on anything else. */
bool text_tidy(struct span saved, struct buffer *tidy, struct error *error);

/* Appends text with ASCII in place of the spaces, quotes and dashes that web pages put in. */
void text_make_plain(struct span text, struct buffer *plain);

/* Walks the lines of tidy text. Start with only `rest` set. */
struct lines {
    struct span rest;
    struct span line; /* without its LF */
    unsigned number;  /* from 1 */
};

/* Moves to the next line. Returns false when no whole one is left. */
bool lines_next(struct lines *lines);

/* Sets the error for a character of the present line that `holder` cannot hold. Returns false. */
bool lines_refuse(const struct lines *lines, int32_t character, const char *holder,
                  struct error *error);
