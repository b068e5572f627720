/* StuffIt's method 14, from its installers: blocks of bytes and matches, in prefix codes. */
#pragma once

#include "base/span.h"

/* Fills `output`. Fails if `packed` is corrupt or ends too soon. */
bool stuffit14_expand(struct span packed, struct span output);
