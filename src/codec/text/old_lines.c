#include "codec/text/old_lines.h"

#include <assert.h>
#include <stdlib.h>

#define NOT_FOUND SIZE_MAX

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
    if (order)
        return order;

    if (index != other)
        return index < other ? -1 : 1;
    return 0;
}

/* qsort() passes no context, so each item carries it. */
struct sorted_line {
    const struct old_lines *old;
    size_t index;
};

static int by_text(const void *left, const void *right)
{
    const struct sorted_line *line = left;
    const struct sorted_line *other = right;

    struct span text = old_line_text(line->old, line_at(line->old, line->index));
    return compare(line->old, text, line->index, other->index);
}

/* False if memory runs out. */
static bool sort_by_text(struct old_lines *old)
{
    struct sorted_line *sorted = calloc(count_of(old), sizeof *sorted);
    if (!sorted)
        return false;

    for (size_t i = 0; i < count_of(old); i++)
        sorted[i] = (struct sorted_line){old, i};
    qsort(sorted, count_of(old), sizeof *sorted, by_text);

    for (size_t i = 0; i < count_of(old); i++)
        BUFFER_PUSH(&old->by_text, sorted[i].index);
    free(sorted);
    return !old->by_text.failed;
}

static bool has_text(const struct old_lines *old, size_t index, struct span text)
{
    return index < count_of(old) && span_equal(old_line_text(old, line_at(old, index)), text);
}

/* How many lines at the end are the same in both, leaving out those that are so at the start. */
static size_t count_same_end(const struct old_lines *old, const struct span *new, size_t new_count)
{
    size_t same_start = 0;
    while (same_start < new_count && has_text(old, same_start, new[same_start]))
        same_start++;

    size_t most = MIN(new_count, count_of(old)) - same_start;
    size_t same = 0;
    while (same < most && has_text(old, count_of(old) - 1 - same, new[new_count - 1 - same]))
        same++;
    return same;
}

bool old_lines_compare(struct old_lines *old, struct span text, struct error *error)
{
    if (old->texts.failed || old->lines.failed)
        return fail_memory(error);
    if (!count_of(old))
        return true;

    LOCAL_BUFFER(new);
    for (struct lines lines = {.rest = text}; lines_next(&lines);)
        BUFFER_PUSH(&new, lines.line);
    if (new.failed || !sort_by_text(old))
        return fail_memory(error);

    old->new_count = BUFFER_COUNT(&new, struct span);
    old->same_end = count_same_end(old, BUFFER_ITEMS(&new, struct span), old->new_count);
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
    if (low > 0 && has_text(old, sorted[low - 1], text))
        return sorted[low - 1];
    return NOT_FOUND;
}

const struct old_line *old_lines_find(struct old_lines *old, const struct lines *lines)
{
    if (!count_of(old))
        return NULL;

    assert(lines->number <= old->new_count);
    size_t after = old->new_count - lines->number;
    size_t index = after < old->same_end ? count_of(old) - 1 - after : search(old, lines->line);
    if (index == NOT_FOUND)
        return NULL;

    old->next = index + 1;
    return line_at(old, index);
}

const struct old_line *old_lines_edited(const struct old_lines *old)
{
    return old->next + old->same_end < count_of(old) ? line_at(old, old->next) : NULL;
}
