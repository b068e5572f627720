/* Mounting an image as a folder, and unmounting it. */
#pragma once

#include "vfs/vfs.h"

struct mount_options {
    const char *image, *folder;
    struct vfs_options vfs; /* but for its `need`, and whether the image is watched */
    bool must_write;        /* fail rather than mount read-only */
    bool shared;            /* asked for, even if it is read-only */
    bool quiet;             /* chown is accepted, and changes nothing */
    bool foreground, debug;
    uid_t uid;
    gid_t gid;
    mode_t umask;
    const char *fuse_options; /* libfuse's own, separated by commas */
    /* Takes each line that the user should see, until the mount goes to the background. */
    void (*tell)(const char *line);
};

enum mount_result { MOUNT_DONE, MOUNT_FAILED, MOUNT_BAD_OPTION };

/* Returns when the folder is usable or, in the foreground, when it has been unmounted. */
enum mount_result mount_run(const struct mount_options *options);

/* Returns when the image is on stable storage and the driver has gone, unless that `lives_on` for
 * another mount point. For each file that was rescued, it appends two lines to `report`: a
 * sentence, and a command. */
bool mount_end(const char *folder, struct buffer *report, bool *lives_on, struct error *error);
