/* Reads AppleSingle and AppleDouble, in versions 1 and 2, for wrappers and for archives. */
#pragma once

#include "volume/whole_file.h"

enum applefile_kind { NO_APPLEFILE, APPLEFILE_DOUBLE, APPLEFILE_SINGLE };

/* Goes by the first four bytes. */
enum applefile_kind applefile_kind_of(struct span head);

/* Adds what the bytes hold to `file`. Its forks are then slices of them, and have not been read.
 * Fails, with the reason in `bytes.error`, if they are not a whole file of that kind. */
bool applefile_parse(enum applefile_kind kind, struct reader bytes, struct whole_file *file);

/* Whether a sidecar that has been parsed is only what macOS leaves beside a download. */
bool applefile_is_litter(const struct whole_file *sidecar);
