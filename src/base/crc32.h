/* The CRC-32 of zip and gzip. */
#pragma once

#include "base/reader.h"

/* Goes on from `crc`, which is 0 at the start. */
uint32_t crc32_add(uint32_t crc, struct span bytes);

/* The same for all of a reader. If that fails, `*crc` has what came before. */
bool crc32_add_reader(uint32_t *crc, struct reader bytes);
