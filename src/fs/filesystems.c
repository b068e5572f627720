#include "fs/filesystems.h"

#include <strings.h>

const struct filesystem *const FILESYSTEMS[] = {&prodos_filesystem, &pascal_filesystem,
                                                &mfs_filesystem,    &hfs_filesystem,
                                                &dos_filesystem,    NULL};

const struct filesystem *filesystem_named(const char *id)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++)
        if (strcasecmp((*each)->id, id) == 0)
            return *each;
    return NULL;
}

void filesystem_list(bool titles, struct buffer *text)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++) {
        bool is_first = each == FILESYSTEMS;
        bool is_last = !each[1];

        if (!is_first)
            buffer_print(text, "%s", is_last ? " or " : ", ");
        buffer_print(text, "%s", titles ? (*each)->title : (*each)->id);
    }
}

const struct filesystem *filesystem_probe(struct device *device)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++)
        if ((*each)->probe(device))
            return *each;
    return NULL;
}

const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted)
{
    if (!wanted)
        return filesystem_probe(device);
    return wanted->probe(device) ? wanted : NULL;
}
