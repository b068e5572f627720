/* StuffIt's method 2: the LZW of Unix compress, with no header and codes of up to 14 bits. */
#pragma once

#include "base/span.h"

/* Fills `output`. Fails if `packed` is corrupt or ends too soon, or if there is no memory. */
bool compress_lzw_expand(struct span packed, struct span output);
