/* Opening a file that an image names, as a cue sheet does. */
#pragma once

#include "base/error.h"

#include <stdint.h>

/* Opens for reading the regular file in a folder that has this name, or else has it in another
 * case. The name has no slash. Returns a descriptor and sets `*size`, or returns -1. */
int neighbour_open(int folder, const char *name, uint64_t *size, struct error *error);
