/* Files that another program has shortened, while the kernel may still believe the old size. */
#pragma once

#include "fuse/driver.h"

/* Call just before the status of a view in the direct image is sent. It may wait a moment. */
void shrunk_tell_size(struct driver *driver, struct view view);

/* Call before a read of such a view is answered with fewer bytes than were asked for. Fails with
 * ESTALE if the kernel might make up the rest. */
bool shrunk_admit_end(struct driver *driver, struct view view, uint64_t offset, size_t size);

/* Call when a read of such a view fails. */
void shrunk_note_failure(struct driver *driver, struct view view);

/* Whether the kernel may still take the view for longer than it is. */
bool shrunk_is_in_doubt(const struct driver *driver, struct view view);
