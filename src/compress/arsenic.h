/* StuffIt's method 15, Arsenic: block sorting with an adaptive arithmetic code. */
#pragma once

#include "base/span.h"

/* Fills `output`. Fails if `packed` is corrupt, holds another number of bytes or fails the CRC that
 * it ends with, or if there is no memory for a block, which takes 64 MB at most. */
bool arsenic_expand(struct span packed, struct span output);
