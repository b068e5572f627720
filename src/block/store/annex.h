/* Where the files go that belong to an image: its journal, backups and rescued files. */
#pragma once

#include "base/buffer.h"

#include <limits.h>

#define JOURNAL_SUFFIX "-journal"
#define STALE_SUFFIX ".stale"

/* The second is the user's state folder, for a device or where the first cannot be written. */
enum { BESIDE_IMAGE, IN_STATE_FOLDER, ANNEXES };

struct annex {
    int folder;          /* held open, since a mount may come to cover its path; or -1 */
    struct buffer path;  /* of the folder, with a slash at its end */
    char stem[NAME_MAX]; /* what the names there start with */
};

/* Opens one of the two annexes of the image at `path`, which must have no symbolic link in it. With
 * `make`, the state folder is made if it is missing. An annex that cannot be used has a `folder` of
 * -1, and must be closed all the same. */
void annex_open(struct annex *annex, unsigned which, const char *path, bool make);
void annex_close(struct annex *annex);

bool annex_is_writable(const struct annex *annex);

/* Sets `name` to that of the image's file with this suffix, within the folder. Returns its text. */
const char *annex_name(const struct annex *annex, const char *suffix, struct buffer *name);
