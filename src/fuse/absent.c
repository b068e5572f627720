/* Stands in for this folder in a build without FUSE. */
#include "fuse/mount.h"

#define NO_FUSE "this orchardfs was built without FUSE; `orchardfs get` and `put` need no mount"

enum mount_result mount_run(const struct mount_options *options)
{
    options->tell(NO_FUSE);
    return MOUNT_FAILED;
}

bool mount_end(const char *folder, struct buffer *report, bool *lives_on, struct error *error)
{
    (void)folder;
    (void)report;
    *lives_on = false;
    return fail(error, ENOSYS, NO_FUSE);
}
