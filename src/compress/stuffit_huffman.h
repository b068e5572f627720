/* StuffIt's method 3: a Huffman tree, and then a code for each byte. */
#pragma once

#include "base/span.h"

/* Fills `output`. Fails if the tree is corrupt or `packed` ends too soon. */
bool stuffit_huffman_expand(struct span packed, struct span output);
