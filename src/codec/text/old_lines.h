/* The lines of a file before an edit, so that those which were not edited can keep their bytes.
 * A zeroed set is empty and ready. */
#pragma once

#include "codec/text/text.h"

struct old_line {
    size_t start, size; /* of its text, without a line ending, among all the texts */
    struct span bytes;  /* as stored, with its ending if it has one */
    bool is_ended;
};

struct old_lines {
    struct buffer texts;   /* of all the lines, end to end */
    struct buffer lines;   /* of struct old_line */
    struct buffer by_text; /* indexes of the lines, sorted */
    size_t next;           /* the one that is expected to come */
    size_t same_end;       /* how many lines at the end were not edited */
    size_t new_count;      /* of the lines that replace them */
};

#define LOCAL_OLD_LINES(name) __attribute__((cleanup(old_lines_free))) struct old_lines name = {0}

void old_lines_free(struct old_lines *old);

/* Append a line's text to `texts`, and then call this. */
void old_lines_add(struct old_lines *old, struct span bytes, bool is_ended);

/* Call once all are added, with the tidy text that is to replace them. Fails only if memory
 * ran out, now or while they were added. */
bool old_lines_compare(struct old_lines *old, struct span text, struct error *error);

/* Call for each new line in turn. Returns the old line with the same text, or NULL. */
const struct old_line *old_lines_find(struct old_lines *old, const struct lines *lines);

/* After NULL: the old line that the new one is probably an edit of, or NULL. */
const struct old_line *old_lines_edited(const struct old_lines *old);

/* Without its line ending. It is good until `texts` grows. */
struct span old_line_text(const struct old_lines *old, const struct old_line *line);
