/* The view of an image that shows what its directories no longer list. */
#pragma once

#include "image/image.h"

/* Makes each volume of a loaded image show its remains in place of its files. */
bool image_show_remains(struct image *image);

/* How many files that can be read the view would show as lost. The image, which shows its own
 * files, stays as it is, and so does its error. */
size_t image_count_lost_files(struct image *image);
