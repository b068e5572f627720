/* What makes a volume start a Macintosh: its boot blocks, and its blessed folder. */
#include "fs/hfs/hfs.h"

#include "volume/startup.h"

bool hfs_bless(struct node *folder)
{
    if (!volume_begin_change(folder->volume))
        return false;

    put_be32(hfs_mdb(folder->volume), MDB_BLESSED, folder->entry.place.id);
    return startup_supply_boot_blocks(folder);
}

static struct node *blessed_folder(struct volume *volume)
{
    FOR_EACH_NODE (node, volume->root)
        if (node->is_folder && node->entry.place.id == get_be32(hfs_mdb(volume), MDB_BLESSED))
            return node;
    return volume->root;
}

/* Returns the folder that the system is now in, or NULL if the copy failed. */
static struct node *copy_system(struct volume *volume, struct volume *source)
{
    static const char *const names[] = {"System", "Finder", NULL};
    struct node *from = blessed_folder(source);

    if (from != source->root)
        return startup_copy(from, volume->root);
    if (!startup_copy_files(volume, source, names))
        return NULL;
    return volume->root;
}

bool hfs_make_bootable(struct volume *volume, struct volume *source)
{
    struct node *folder = copy_system(volume, source);
    if (!folder)
        return false;

    if (!startup_copy_boot_blocks(volume, source))
        return false;
    return hfs_bless(folder);
}
