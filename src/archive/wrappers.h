/* BinHex, MacBinary and AppleSingle. Each is an archive of one file, with both of its forks. */
#pragma once

#include "archive/format.h"

/* BinHex is found within this many bytes of the start of a file. */
enum { LONGEST_WRAPPER_HEAD = 64 << 10 };

extern const struct archive_format binhex_format, macbinary_format, applesingle_format;

/* The wrapper of a file of `size` bytes that starts with `head`, or NULL if it has none. */
const struct archive_format *archive_recognise_wrapper(struct span head, uint64_t size);

/* The `unpack` of a wrapper that keeps each fork as it is, at its `offset`. */
bool wrapper_copy_fork(struct reader wrapper, const struct packed_fork *packed,
                       struct spool *content);

/* Adds the Finder information, lock and dates of a MacBinary header. */
void macbinary_read_metadata(struct span header, struct metadata *metadata);
