/* What each name of a file shows. */
#pragma once

#include "codec/wrapper/wrapper.h"
#include "vfs/disk/file.h"

/* Gives the bytes that a read of the view finds. `room` holds a wrapper's header, and must outlive
 * the result. Fails with ESTALE as disk_status() does. */
bool view_show(struct disk *disk, struct view view, struct wrapped *room, struct reader *shown);

/* Whether the view is a fork just as it is stored, which can be written in place. */
bool view_is_plain(const struct disk *disk, struct view view);

/* Fails with ESTALE for a view that has no name and is not open, or that another program removed.
 */
bool view_is_alive(const struct disk *disk, struct view view);

/* Its time of modification, which is exact if it was written or set during this mount. */
struct exact_time view_time(struct view view);
