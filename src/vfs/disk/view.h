/* What each name of a file shows. */
#pragma once

#include "codec/wrapper/wrapper.h"
#include "vfs/disk/file.h"

/* `room` holds a wrapper's header, and must outlive the result. Fails with ESTALE as
 * disk_status() does. */
bool view_show(struct disk *disk, struct view view, struct wrapped *room, struct reader *shown);

/* Whether the view is a fork just as it is stored, which can be written in place. */
bool view_is_plain(const struct disk *disk, struct view view);

bool view_is_alive(const struct disk *disk, struct view view);
struct exact_time view_time(struct view view);
