/* Whole image files: making one, and keeping a copy of one. */
#pragma once

#include "block/store/medium.h"

/* Makes the file, whole or not at all. With `replace`, one that exists is rewritten in place,
 * under its lock and in one transaction. */
bool image_file_save(const char *path, struct span content, bool replace, struct error *error);

/* Copies the medium's image to a new file, on stable storage, and appends its name. */
bool image_file_back_up(struct medium *medium, const char *path, struct buffer *name);
