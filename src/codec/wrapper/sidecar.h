/* The `._NAME` file that carries the fork and types of NAME. */
#pragma once

#include "codec/wrapper/wrapper.h"

#define SIDECAR_PREFIX "._"

/* The name of the file that `name` would be the sidecar of, or NULL. */
const char *sidecar_owner(const char *name);

/* Appends the path of the sidecar of the file at `path`. */
void sidecar_path(const char *path, struct buffer *sidecar);

/* Whether a sidecar that has been read is only what macOS leaves beside a download. */
bool sidecar_is_litter(const struct whole_file *sidecar);
