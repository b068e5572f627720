/* Copying volumes, block for block, to an image file: one alone, or several as a drive. */
#pragma once

#include "block/partition/new_drive.h"
#include "image/image.h"

enum replacing {
    REPLACE_NOTHING,
    REPLACE_FILE,
    REPLACE_SOURCE, /* the file is the volume's own image, so this fails if any of it would go */
};

/* Makes the kind of file that `path` names. `*drops_tags` says whether that kind has no room for
 * tags that the volume has. */
bool volume_save(struct volume *volume, const char *path, enum replacing replacing,
                 bool *drops_tags);

struct drive_plan {
    enum drive_map map;
    const struct drivers *drivers; /* or NULL */
};

/* The map that a file's ending asks for. */
enum drive_map drive_map_for(const char *path);

/* The whole drive, even if only one of its partitions was opened. */
struct device *drive_device_of(struct image *image);

/* Makes a sparse file with a partition for each of 1 to MOST_NEW_VOLUMES volumes, which share one
 * error. Their tags are dropped. Unless `replace`, fails if there is a file. */
bool drive_save(struct volume *const *volumes, size_t count, const struct drive_plan *plan,
                const char *path, bool replace);
