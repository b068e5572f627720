/* Copying the files of a shelf out, as `get` does. */
#pragma once

#include "transfer/export.h"
#include "vfs/shelf/shelf.h"

/* Copies a file as it is, even if it is an image or an archive. With no `path`, prints it. */
bool unpack_file(struct shelf *shelf, struct item *item, const char *path);

/* Copies a folder or a zip as a mount would show it. Each failure goes to `options->complain`. */
bool unpack_folder(struct shelf *shelf, struct item *folder, const char *path,
                   const struct export_options *options);
