/* Squeeze: the run-length code of rle90.h, and then a Huffman code. `packed` starts at the tree,
 * after any header that has a name and a checksum. */
#pragma once

#include "base/span.h"

/* Fills all of `output`. Returns false if the input is corrupt, or gives another number of bytes.
 */
bool squeeze_expand(struct span packed, struct span output);

/* Counts the bytes that it would give, in a time that depends only on the size of `packed`.
 * Returns false if the input is corrupt. */
bool squeeze_measure(struct span packed, uint64_t *size);
