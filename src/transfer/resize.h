/* A larger or smaller copy of a volume. */
#pragma once

#include "base/spool.h"
#include "image/image.h"

/* Builds a bare volume of `size` bytes in an empty spool, with all that `source` has, and returns
 * it open. If the files do not fit, the error says what size would do. The source is only read, and
 * every failure is described in its error. A damaged source is refused.
 *
 * If the disk holds more than its files, `omitted` gets a sentence that says what was left behind.
 * The user must be told it, once the copy is saved. */
struct image *resize_build(struct volume *source, uint64_t size, struct spool *disk,
                           struct buffer *omitted);
