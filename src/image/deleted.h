/* The view of an image that shows what its directories no longer list. */
#pragma once

#include "image/image.h"

/* Makes each volume of a loaded image show its remains in place of its files. */
bool image_show_remains(struct image *image);
