#include "cli/cli.h"

#include "fuse/mount.h"

static int run(const struct arguments *arguments)
{
    struct error error;
    const char *folder = arguments->operands[0];
    return mount_end(folder, &error) ? EXIT_DONE : complain(folder, &error);
}

const struct command unmount_command = {
    .name = "unmount",
    .alias = "umount",
    .operands = "DIR",
    .fewest = 1,
    .most = 1,
    .summary = "Unmount a folder, and wait until its image is on stable storage",
    .example = "unmount mnt",
    .run = run,
};
