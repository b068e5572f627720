#include "volume/startup.h"

#include "volume/change.h"
#include "volume/whole_file.h"

bool startup_copy_boot_blocks(struct volume *volume, struct volume *source)
{
    uint8_t blocks[2 * BLOCK_SIZE];
    return device_read(source->device, 0, SPAN(blocks)) && volume_begin_change(volume) &&
           device_write(volume->device, 0, SPAN(blocks));
}

struct node *startup_copy(struct node *from, struct node *folder)
{
    struct whole_file file;
    struct error *error = folder->volume->error;
    whole_file_of(from, &file);
    bool is_sound = !from->broken || fail(error, EIO, "it is damaged");
    struct node *copy = is_sound ? node_create(folder, file.name, from->is_folder) : NULL;
    node_sort_children(from);
    for (size_t i = 0; copy && i < node_child_count(from); i++)
        if (!startup_copy(node_child(from, i), copy))
            return NULL;
    if (copy && whole_file_apply(&file, copy))
        return copy;
    if (error->code == ENOSPC)
        error_advise(error, "make it larger, with --size");
    node_blame(from);
    return NULL;
}

bool startup_copy_files(struct volume *volume, struct volume *source, const char *const *names)
{
    for (size_t i = 0; names[i]; i++) {
        struct node *file = tree_find(source->tree, source->root, names[i]);
        if (!file && i == 0)
            return fail(volume->error, ENOENT,
                        "the disk to boot from has no %s; choose a startup disk", names[i]);
        if (file && !startup_copy(file, volume->root))
            return false;
    }
    return true;
}
