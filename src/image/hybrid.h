/* A floppy with two file systems. Each should mark the other's blocks as used, but a repair would
 * free them, and not every such disk was made with care. */
#pragma once

#include "image/image.h"

/* For an image whose one volume has just been loaded. If the disk can be written and also holds a
 * second file system, keeps every write out of that, and loads the volume again. */
bool hybrid_fence_other_half(struct image *image);
