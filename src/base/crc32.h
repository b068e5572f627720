/* The CRC-32 of zip and gzip. */
#pragma once

#include "base/span.h"

/* Goes on from `crc`, which is 0 at the start. */
uint32_t crc32_add(uint32_t crc, struct span bytes);
