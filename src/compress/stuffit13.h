/* StuffIt's method 13: LZSS in a window of 64K, with prefix codes. */
#pragma once

#include "base/span.h"

/* Fills all of `output`. Returns false if the input is corrupt, or ends first. */
bool stuffit13_expand(struct span packed, struct span output);
