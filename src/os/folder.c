#include "os/system.h"

#include "base/io.h"

#include <unistd.h>

/* `status` is the outer folder's, and becomes the inner one's. */
static int open_inner_folder(int folder, const char *name, struct stat *status)
{
    bool is_ours;
    if (!system_look_at(folder, status->st_dev, name, status, &is_ours) || is_ours)
        return -1;
    return open_at(folder, name, OPEN_TO_SEARCH | O_DIRECTORY | O_NOFOLLOW, 0);
}

int system_open_folder(const char *path)
{
    if (path[0] != '/')
        return -1;

    LOCAL_BUFFER(names);
    buffer_print(&names, "%s", path);
    char *rest = (char *)names.data;

    struct stat status;
    if (stat("/", &status) != 0)
        return -1;

    int folder = open_at(AT_FDCWD, "/", OPEN_TO_SEARCH | O_DIRECTORY, 0);
    while (folder >= 0 && rest) {
        const char *name = strsep(&rest, "/");
        if (!name[0])
            continue;

        int inner = open_inner_folder(folder, name, &status);
        close(folder);
        folder = inner;
    }
    return folder;
}
