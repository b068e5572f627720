#include "vfs/disk/written.h"

#include "vfs/disk/file.h"

bool disk_has_written(struct node *node)
{
    const struct file *file = file_peek(node);
    return file->life != STORED || file->time.source != TIME_ON_DISK || file_has_writers(node);
}
