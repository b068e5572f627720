/* Putting a driver on its folder, through libfuse. */
#pragma once

#include "fuse/driver.h"

/* Fails, with what to do about it, unless the user could mount on that folder. */
bool attach_is_possible(const char *folder, struct error *error);

/* Makes the driver's session, and mounts it. A session that was made is left to be destroyed, even
 * on failure. */
enum mount_result attach(struct driver *driver);
