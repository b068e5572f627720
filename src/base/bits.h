/* Runs in a bitmap, numbered as for get_bit(). */
#pragma once

#include "base/span.h"

/* The first bit from `start` up to `end` that has the value, or `end`. */
size_t bits_find(struct span bits, size_t start, size_t end, bool value);

/* Gives the value to each bit from `start` up to `end`. */
void bits_fill(struct span bits, size_t start, size_t end, bool value);

/* How many are set, of those before `end`. */
size_t bits_count(struct span bits, size_t end);
