/* The two methods of Compact Pro, which was first called Compactor: a run-length code, alone or
 * behind LZ77 with prefix codes. Each fills all of `output`, or returns false for corrupt input. */
#pragma once

#include "base/span.h"

bool compactor_rle_expand(struct span packed, struct span output);
bool compactor_lzh_expand(struct span packed, struct span output);

/* Whether the bytes start with the tables of the second method, as other data hardly ever does. */
bool compactor_lzh_recognise(struct span packed);
