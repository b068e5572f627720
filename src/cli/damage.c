#include "cli/damage.h"

#include "cli/cli.h"

#include <stdio.h>

void warn_if_damaged(const char *image, const struct node *folder)
{
    if (!folder->is_folder || !folder->broken)
        return;

    LOCAL_BUFFER(path);
    struct error warning = {0};
    node_path(folder, &path);
    (void)fail(&warning, EIO,
               "/%s: this folder is damaged, and files may be missing; run `orchardfs check`",
               buffer_text(&path));

    fflush(stdout);
    complain(image, &warning);
}
