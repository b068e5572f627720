#include "cli/cli.h"

#include "fuse/mount.h"

#include <stdio.h>

/* Each command stands alone on its line, ready to be copied. */
static void print_report(char *rest)
{
    while (rest && strchr(rest, '\n')) {
        const char *sentence = strsep(&rest, "\n");
        tell(sentence);

        LOCAL_BUFFER(command);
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

    if (!ok)
        return complain(folder, &error);
    return EXIT_DONE;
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
