/* A whole repair, as users get it: with a backup first, and on stable storage at the end. */
#pragma once

#include "image/check.h"

/* Repairs an image that was opened with `repairing`, and ends the transaction. Just before the
 * first write, the image's file is copied, and the copy's name is put in the empty buffer `backup`.
 * An image that cannot be written fails only if there is a finding. After a failure no finding is
 * marked as mended, and the image is only fit to be closed. */
bool repair_with_backup(struct image *image, struct scan *scan, struct buffer *backup);
