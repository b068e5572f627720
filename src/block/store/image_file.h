/* Whole image files: making one, and keeping a copy of one. */
#pragma once

#include "block/store/medium.h"

struct saving {
    /* A file that exists is rewritten in place, under its lock and in one transaction. */
    bool replace;
    /* Without this the room is claimed now, so that the host cannot run out under a mount. */
    bool sparse;
};

/* Makes the file, whole or not at all. */
bool image_file_save(const char *path, struct reader content, struct saving how);

/* Copies a file medium's image to a new file that is as private, on stable storage, and appends
 * its name. */
bool image_file_back_up(struct medium *medium, const char *path, struct buffer *name);
