#include "volume/startup.h"

#include "volume/change.h"
#include "volume/whole_file.h"

bool startup_copy_boot_blocks(struct volume *volume, struct volume *source)
{
    uint8_t blocks[2 * BLOCK_SIZE];
    if (!device_read(source->device, 0, SPAN(blocks)))
        return false;

    if (!volume_begin_change(volume))
        return false;
    return device_write(volume->device, 0, SPAN(blocks));
}

/* Adds to the error that copying `from` has met. Returns NULL. */
static struct node *explain_failure(const struct node *from, struct error *error)
{
    if (error->code == ENOSPC)
        error_advise(error, "make it larger, with --size");
    node_blame(from);
    return NULL;
}

struct node *startup_copy(struct node *from, struct node *folder)
{
    struct error *error = folder->volume->error;
    if (from->broken) {
        (void)fail(error, EIO, "it is damaged");
        return explain_failure(from, error);
    }

    struct whole_file file;
    whole_file_of(from, &file);

    struct volume_set *set = folder->volume->set;
    set->arriving_encoding = from->entry.name_encoding;
    struct node *copy = node_create(folder, file.name, from->is_folder);
    set->arriving_encoding = ENCODING_DEFAULT;
    if (!copy)
        return explain_failure(from, error);

    node_sort_children(from);
    for (size_t i = 0; i < node_child_count(from); i++)
        if (!startup_copy(node_child(from, i), copy))
            return NULL;

    /* Last, since filling a folder changes its date. */
    if (!whole_file_apply(&file, copy))
        return explain_failure(from, error);
    return copy;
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
