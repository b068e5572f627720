#include "codec/text/old_lines.h"

#include <stdlib.h>

void old_lines_free(struct old_lines *old)
{
    buffer_free(&old->texts);
    buffer_free(&old->lines);
    buffer_free(&old->by_text);
}

static size_t count_of(const struct old_lines *old)
{
    return BUFFER_COUNT(&old->lines, struct old_line);
}

static const struct old_line *line_at(const struct old_lines *old, size_t index)
{
    return index < count_of(old) ? &BUFFER_ITEMS(&old->lines, struct old_line)[index] : NULL;
}

struct span old_line_text(const struct old_lines *old, const struct old_line *line)
{
    return span_slice(buffer_span(&old->texts), line->start, line->size);
}

void old_lines_add(struct old_lines *old, struct span bytes, bool is_ended)
{
    const struct old_line *last = line_at(old, count_of(old) - 1);
    size_t start = last ? last->start + last->size : 0;
    struct old_line line = {start, old->texts.size - start, bytes, is_ended};
    if (line.size || is_ended)
        BUFFER_PUSH(&old->lines, line);
}

/* Orders a text at an index against the line at another. */
static int compare(const struct old_lines *old, struct span text, size_t index, size_t other)
{
    struct span other_text = old_line_text(old, line_at(old, other));
    if (text.size != other_text.size)
        return text.size < other_text.size ? -1 : 1;
    int order = text.size ? memcmp(text.data, other_text.data, text.size) : 0;
    return order ? order : (index > other) - (index < other);
}

static int by_text(const void *left, const void *right, void *old)
{
    size_t index = *(const size_t *)left;
    return compare(old, old_line_text(old, line_at(old, index)), index, *(const size_t *)right);
}

static bool has_text(const struct old_lines *old, size_t index, struct span text)
{
    return index < count_of(old) && span_equal(old_line_text(old, line_at(old, index)), text);
}

bool old_lines_compare(struct old_lines *old, struct span text, struct error *error)
{
    LOCAL_BUFFER(new);
    for (size_t i = 0; i < count_of(old); i++)
        BUFFER_PUSH(&old->by_text, i);
    for (struct lines lines = {.rest = text}; count_of(old) && lines_next(&lines);)
        BUFFER_PUSH(&new, lines.line);
    if (old->texts.failed || old->lines.failed || old->by_text.failed || new.failed)
        return fail_memory(error);
    if (count_of(old))
        qsort_r(old->by_text.data, count_of(old), sizeof(size_t), by_text, old);

    const struct span *lines = BUFFER_ITEMS(&new, struct span);
    size_t same_start = 0;
    old->new_count = BUFFER_COUNT(&new, struct span);
    while (same_start < old->new_count && has_text(old, same_start, lines[same_start]))
        same_start++;
    while (
        same_start + old->same_end < MIN(old->new_count, count_of(old)) &&
        has_text(old, count_of(old) - 1 - old->same_end, lines[old->new_count - 1 - old->same_end]))
        old->same_end++;
    return true;
}

/* The first line with that text from the expected one on, or else the last before it. */
static size_t search(const struct old_lines *old, struct span text)
{
    const size_t *sorted = BUFFER_ITEMS(&old->by_text, size_t);
    size_t low = 0;
    for (size_t high = count_of(old); low < high;) {
        size_t middle = (low + high) / 2;
        if (compare(old, text, old->next, sorted[middle]) > 0)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < count_of(old) && has_text(old, sorted[low], text))
        return sorted[low];
    return low && has_text(old, sorted[low - 1], text) ? sorted[low - 1] : SIZE_MAX;
}

const struct old_line *old_lines_find(struct old_lines *old, const struct lines *lines)
{
    size_t after = old->new_count - lines->number;
    size_t index = after < old->same_end ? count_of(old) - 1 - after : search(old, lines->line);
    if (index != SIZE_MAX)
        old->next = index + 1;
    return line_at(old, index);
}

const struct old_line *old_lines_edited(const struct old_lines *old)
{
    return old->next + old->same_end < count_of(old) ? line_at(old, old->next) : NULL;
}
