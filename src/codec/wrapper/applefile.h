/* AppleSingle, and AppleDouble, which is the same without a data fork: the `._NAME` sidecar.
 * docs/formats/wrappers.md gives the entries that are read and written. */
#pragma once

#include "volume/parcel.h"

#define SIDECAR_PREFIX "._"

/* The name of the file that `name` would be the sidecar of, or NULL. */
const char *sidecar_owner(const char *name);

/* Appends the path of the sidecar of the file at `path`. */
void sidecar_path(const char *path, struct buffer *sidecar);

/* Appends all of a sidecar but the resource fork, which comes last. */
void appledouble_header(const struct metadata *metadata, size_t fork_size, struct buffer *header);
void appledouble_write(const struct parcel *parcel, struct buffer *file);
void applesingle_write(const struct parcel *parcel, struct buffer *file);

bool applesingle_recognise(struct span file);
bool appledouble_recognise(struct span file);

/* These add what the file holds to the parcel. Both read versions 1 and 2. */
bool applesingle_read(struct span file, struct parcel *parcel, struct error *error);
bool appledouble_read(struct span file, struct parcel *parcel, struct error *error);
