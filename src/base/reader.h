/* Bytes that may be too many for memory: a range of a buffer, a host file or a fork. A reader owns
 * nothing, so it is copied freely, and must not outlive its source. A zeroed one is empty. */
#pragma once

#include "base/buffer.h"

struct reader {
    /* `offset` counts from the source's own start, and the range has been checked. */
    bool (*read)(const struct reader *reader, uint64_t offset, struct span into);
    const void *source;
    int number; /* a descriptor, or which fork */
    uint64_t start, size;
    struct error *error;
    /* The offset, or a later one if there are only zeros up to there. May be NULL. */
    uint64_t (*skip_zeros)(const struct reader *reader, uint64_t offset);
};

/* A read that fails, through these or any slice of them, leaves its reason in `error`. */
struct reader reader_of_span(struct span bytes, struct error *error);
struct reader reader_of_file(int descriptor, uint64_t size, struct error *error);

/* As much of the given range as the reader has. */
struct reader reader_slice(struct reader reader, uint64_t at, uint64_t size);

/* Cuts `*into` to the bytes that there are from `offset` on, and fills it. Fails if an interrupt
 * is pending. */
bool reader_read(struct reader reader, uint64_t offset, struct span *into);

/* Where, from `offset` on, the first byte is that may not be zero; or the size. */
uint64_t reader_skip_zeros(struct reader reader, uint64_t offset);

/* Appends all of the bytes to a buffer. */
bool reader_load(struct reader reader, struct buffer *into);

/* Whether the two have the same bytes. False also if either cannot be read. */
bool reader_equal(struct reader a, struct reader b);

/* Hands all of the bytes to `take`, a piece at a time, and stops when that fails. */
typedef bool piece_taker(void *context, uint64_t offset, struct span piece);
bool reader_each(struct reader reader, piece_taker *take, void *context);

/* Writes all of the bytes to a file or a pipe, which the error calls `name`. */
bool reader_send(struct reader reader, int descriptor, const char *name);
