/* Bytes that grow. Running out of memory sets a flag and drops later additions, so a caller
 * builds a whole result and checks once. A zeroed buffer is empty and ready. */
#pragma once

#include "base/error.h"
#include "base/span.h"

struct buffer {
    uint8_t *data; /* followed by a NUL that `size` does not count */
    size_t size;
    size_t capacity;
    bool failed;
};

/* Declares a buffer that is freed when it goes out of scope. */
#define LOCAL_BUFFER(name) __attribute__((cleanup(buffer_free))) struct buffer name = {0}

/* A buffer also serves as an array of `type`. */
#define BUFFER_ITEMS(buffer, type) ((type *)(void *)(buffer)->data)
#define BUFFER_COUNT(buffer, type) ((buffer)->size / sizeof(type))
#define BUFFER_PUSH(buffer, item) buffer_append(buffer, span_of(&(item), sizeof(item)))

/* Leaves it empty and ready, even if it had failed. */
void buffer_free(struct buffer *buffer);

/* Adds `size` bytes for the caller to fill. The result is empty if memory ran out. */
struct span buffer_extend(struct buffer *buffer, size_t size);

/* Cuts the buffer, or pads it with zeros. */
void buffer_resize(struct buffer *buffer, size_t size);

/* What these add must not lie in the buffer itself, which may move. */
void buffer_append(struct buffer *buffer, struct span bytes);
void buffer_prepend(struct buffer *buffer, struct span bytes);
void buffer_append_byte(struct buffer *buffer, unsigned byte);
void buffer_append_utf8(struct buffer *buffer, int32_t character);
PRINTF_LIKE(2) void buffer_print(struct buffer *buffer, const char *format, ...);

/* Valid until the buffer next grows or is freed. Neither is NULL, even for an empty buffer. */
struct span buffer_span(const struct buffer *buffer);
const char *buffer_text(const struct buffer *buffer);

/* Fails with ENOMEM if anything was dropped. */
bool buffer_check(const struct buffer *buffer, struct error *error);
