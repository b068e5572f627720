/* An image and its journal in memory. */
#pragma once

#include "block/store/medium.h"

/* Works on a buffer, which stays the caller's. */
struct medium *memory_medium_open(struct buffer *image, struct error *error);
