/* The source of a command that can use nothing but a disk, and takes one out of an archive. */
#pragma once

#include "cli/cli.h"

/* As session_open(), but an archive gives the one disk image in it, or fails. One of ShrinkIt's is
 * left as it is. */
bool disk_source_open(struct session *session, const char *path,
                      const struct image_options *options, struct error *error);
