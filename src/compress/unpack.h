/* The run-length codes of the two toolboxes. Each fills as much of `into` as `*packed` has bytes
 * for, returns how much that is, and steps `*packed` on. */
#pragma once

#include "base/span.h"

/* The IIgs's PackBytes. */
size_t unpack_bytes(struct span *packed, struct span into);

/* How many bytes unpack_bytes() would give, not counting a last run that is cut short. */
size_t unpacked_size(struct span packed);

/* The Macintosh's PackBits. */
size_t unpack_bits(struct span *packed, struct span into);
