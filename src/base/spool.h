/* Bytes kept aside: in memory while they are few, and then in a temporary file with no name. A
 * zeroed spool is empty and ready. */
#pragma once

#include "base/reader.h"

struct spool {
    struct buffer memory;
    uint64_t size;
    int file; /* 0 until it has one */
};

/* Declares a spool that is freed when it goes out of scope. */
#define LOCAL_SPOOL(name) __attribute__((cleanup(spool_free))) struct spool name = {0}

/* Leaves it empty and ready. */
void spool_free(struct spool *spool);

/* Cuts the spool, or pads it with zeros. */
bool spool_resize(struct spool *spool, uint64_t size, struct error *error);

/* Grows the spool if need be. A gap before `offset` reads as zeros. */
bool spool_write(struct spool *spool, uint64_t offset, struct span bytes, struct error *error);

/* Replaces what the spool holds. If that fails, it is left empty. */
bool spool_fill(struct spool *spool, struct reader bytes);

/* The same from a pipe, up to its end. More than `limit` bytes is EFBIG. */
bool spool_drain(struct spool *spool, int descriptor, uint64_t limit, struct error *error);

/* Valid until the spool is changed. */
struct reader spool_reader(const struct spool *spool, struct error *error);
