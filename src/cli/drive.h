/* What `create` and `copy` share when they make a whole drive. */
#pragma once

#include "cli/cli.h"
#include "transfer/save.h"

/* Whether --map and --driver-from suit the new image. Complains if not. */
bool drive_options_suit(const struct arguments *arguments, const char *path);

/* Plans the new image, whose map is MAP_NONE if it is no drive. Its drivers, which go in the empty
 * `drivers`, are those of --driver-from, or else any that `source` has. That may be NULL. Complains
 * on failure. */
bool drive_plan(const struct arguments *arguments, const char *path, struct image *source,
                struct drivers *drivers, struct drive_plan *plan);

/* Once the image is made: says so if a Macintosh will not be able to use it. */
void drive_tell_of_driver(const struct drive_plan *plan);
