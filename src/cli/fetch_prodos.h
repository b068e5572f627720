/* The ProDOS disk that `create --bootable` copies from. */
#pragma once

#include "cli/cli.h"

/* Appends the path of the ProDOS disk in the cache, downloading it if it is missing. With
 * `verify`, one that is there is downloaded again unless it is the right one and --force was not
 * given. */
bool prodos_disk_fetch(const struct arguments *arguments, bool verify, struct buffer *path,
                       struct error *error);
