#include "cli/cli.h"

#include "fuse/mount.h"

#include <stdio.h>

/* Each command stands alone on its line, ready to be copied. */
static void print_report(char *rest)
{
    for (char *sentence; (sentence = strsep(&rest, "\n")) && rest;) {
        LOCAL_BUFFER(command);
        tell(sentence);
        output_clean(strsep(&rest, "\n"), &command);
        fprintf(stderr, "  %s\n", buffer_text(&command));
    }
}

static int run(const struct arguments *arguments)
{
    LOCAL_BUFFER(report);
    struct error error;
    const char *folder = arguments->operands[0];
    bool lives_on = false;
    bool ok = mount_end(folder, &report, &lives_on, &error);
    if (lives_on)
        tell("the image is synced, but it is still mounted elsewhere, as by a bind mount");
    print_report((char *)report.data);
    return ok ? EXIT_DONE : complain(folder, &error);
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
