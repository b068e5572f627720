#include "fs/filesystems.h"

#include <strings.h>

const struct filesystem *const FILESYSTEMS[] = {&prodos_filesystem, &pascal_filesystem,
                                                &mfs_filesystem,    &hfs_filesystem,
                                                &dos_filesystem,    NULL};

const struct filesystem *const READ_ONLY_FILESYSTEMS[] = {&rdos_filesystem, &cpm_filesystem, NULL};

static const struct filesystem *named_in(const struct filesystem *const *list, const char *id)
{
    for (const struct filesystem *const *each = list; *each; each++)
        if (strcasecmp((*each)->id, id) == 0)
            return *each;
    return NULL;
}

const struct filesystem *filesystem_named(const char *id)
{
    const struct filesystem *writable = named_in(FILESYSTEMS, id);
    return writable ? writable : named_in(READ_ONLY_FILESYSTEMS, id);
}

void filesystem_list(const struct filesystem *const *list, bool titles, struct buffer *text)
{
    for (const struct filesystem *const *each = list; *each; each++) {
        bool is_first = each == list;
        bool is_last = !each[1];

        if (!is_first)
            buffer_print(text, "%s", is_last ? " or " : ", ");
        buffer_print(text, "%s", titles ? (*each)->title : (*each)->id);
    }
}

static const struct filesystem *probe_for(const struct filesystem *const *list,
                                          struct device *device)
{
    for (const struct filesystem *const *each = list; *each; each++)
        if ((*each)->probe(device))
            return *each;
    return NULL;
}

const struct filesystem *filesystem_probe(struct device *device)
{
    return probe_for(FILESYSTEMS, device);
}

const struct filesystem *filesystem_glance(struct device *device)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++) {
        bool is_there = (*each)->glance ? (*each)->glance(device) : (*each)->probe(device);
        if (is_there)
            return *each;
    }
    return NULL;
}

const struct filesystem *filesystem_probe_read_only(struct device *device)
{
    return probe_for(READ_ONLY_FILESYSTEMS, device);
}

const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted)
{
    if (wanted)
        return wanted->probe(device) ? wanted : NULL;

    const struct filesystem *writable = filesystem_probe(device);
    return writable ? writable : filesystem_probe_read_only(device);
}
