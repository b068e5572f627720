/* A larger or smaller copy of a volume. */
#pragma once

#include "base/spool.h"
#include "image/image.h"

/* Builds a bare volume of `size` bytes in an empty spool, with all that `source` has, and returns
 * it open. If the files do not fit, the error says what size would do. The source is only read, and
 * every failure is described in its error. */
struct image *resize_build(struct volume *source, uint64_t size, struct spool *disk);
