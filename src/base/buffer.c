#include "base/buffer.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

/* Makes room for `more` bytes and the NUL after them. */
static bool reserve(struct buffer *buffer, size_t more)
{
    enum { SPARE = 16 };

    /* This keeps the sums below from overflowing. */
    if (more >= SIZE_MAX / 4 - buffer->size)
        return false;
    if (buffer->size + more < buffer->capacity)
        return true;

    size_t capacity = MAX(buffer->size + more + SPARE, buffer->capacity * 2);
    uint8_t *data = realloc(buffer->data, capacity);
    if (!data)
        return false;

    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

struct span buffer_extend(struct buffer *buffer, size_t size)
{
    if (buffer->failed)
        return NO_SPAN;
    if (!reserve(buffer, size)) {
        buffer->failed = true;
        return NO_SPAN;
    }

    struct span added = span_of(buffer->data + buffer->size, size);
    buffer->size += size;
    assert(buffer->size < buffer->capacity);
    buffer->data[buffer->size] = 0;
    return added;
}

void buffer_resize(struct buffer *buffer, size_t size)
{
    if (size > buffer->size) {
        span_clear(buffer_extend(buffer, size - buffer->size));
    } else if (size < buffer->size) {
        buffer->size = size;
        buffer->data[size] = 0;
    }
}

void buffer_append(struct buffer *buffer, struct span bytes)
{
    span_put(buffer_extend(buffer, bytes.size), 0, bytes);
}

void buffer_prepend(struct buffer *buffer, struct span bytes)
{
    struct span added = buffer_extend(buffer, bytes.size);
    if (!added.size)
        return;

    struct span all = buffer_span(buffer);
    span_put(all, bytes.size, all);
    span_put(all, 0, bytes);
}

void buffer_append_byte(struct buffer *buffer, unsigned byte)
{
    put_u8(buffer_extend(buffer, 1), 0, byte);
}

void buffer_append_utf8(struct buffer *buffer, int32_t character)
{
    uint8_t bytes[4];
    size_t size = (size_t)utf8proc_encode_char(character, bytes);
    buffer_append(buffer, span_of(bytes, size));
}

void buffer_print(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);

    struct span room = buffer_extend(buffer, (size_t)MAX(length, 0));
    if (!room.size)
        return;

    va_start(arguments, format);
    vsnprintf((char *)room.data, room.size + 1, format, arguments);
    va_end(arguments);
}

struct span buffer_span(const struct buffer *buffer)
{
    return span_of(buffer_text(buffer), buffer->size);
}

const char *buffer_text(const struct buffer *buffer)
{
    return buffer->data ? (const char *)buffer->data : "";
}

bool buffer_check(const struct buffer *buffer, struct error *error)
{
    if (buffer->failed)
        return fail_memory(error);
    return true;
}
