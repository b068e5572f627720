#include "fs/filesystems.h"

#include <strings.h>

const struct filesystem *const FILESYSTEMS[] = {&prodos_filesystem, &pascal_filesystem,
                                                &mfs_filesystem,    &hfs_filesystem,
                                                &dos_filesystem,    NULL};

const struct filesystem *filesystem_named(const char *id)
{
    const struct filesystem *const *each = FILESYSTEMS;
    while (*each && strcasecmp((*each)->id, id) != 0)
        each++;
    return *each;
}

void filesystem_list(bool titles, struct buffer *text)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++) {
        if (each != FILESYSTEMS)
            buffer_print(text, "%s", each[1] ? ", " : " or ");
        buffer_print(text, "%s", titles ? (*each)->title : (*each)->id);
    }
}

const struct filesystem *filesystem_probe(struct device *device)
{
    const struct filesystem *const *each = FILESYSTEMS;
    while (*each && !(*each)->probe(device))
        each++;
    return *each;
}

const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted)
{
    if (!wanted)
        return filesystem_probe(device);
    return wanted->probe(device) ? wanted : NULL;
}
