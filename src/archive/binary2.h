/* What ShrinkIt needs to know of Binary II, in which its archives were often sent. */
#pragma once

#include "base/span.h"

enum { BINARY2_HEADER_SIZE = 128 };

/* Whether a file of `size` bytes that starts with `head` is a Binary II with just one member. */
bool binary2_has_one_member(struct span head, uint64_t size);
