/* What lies beside an image is trusted no more than the image, and is as private. */
#pragma once

#include "base/io.h"

/* Whether the owner of `file`, which is in `folder`, could write the open image: as root, as its
 * owner, or by its mode, group or access control list. The user's own files always pass. */
bool permission_trusts(int image, int folder, const struct stat *file);

/* Makes a new file, open to read and write, that is to hold bytes of the open image. Whatever the
 * umask, it admits those whom the image admits and nobody else, as far as the host can say so.
 * Follows no link. Returns -1 with errno set on failure, which is EEXIST if the name is taken. */
int permission_create_like(int image, int folder, const char *name);

/* The same for a new folder, which it opens. Whoever may read the image may enter it. */
int permission_make_folder_like(int image, int above, const char *name);
