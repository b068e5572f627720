#include "volume/drive.h"

struct node *drive_folder_for(struct node *folder, const char *name)
{
    bool is_drive = folder->volume->filesystem->is_drive;
    if (!is_drive || node_child_count(folder) != 1)
        return folder;

    bool names_the_volume = tree_find(folder->volume->tree, folder, name);
    return names_the_volume ? folder : node_child(folder, 0);
}

bool folder_takes_files(const struct node *folder)
{
    struct error *error = folder->volume->error;
    if (!folder->sealed)
        return true;

    bool is_drive = folder->volume->filesystem->is_drive;
    if (!is_drive || !node_child_count(folder))
        return fail(error, EPERM, "this folder holds only volumes; go into one of them");
    return fail(error, EPERM,
                "a drive holds only volumes; go into one, such as %s, or give --partition N",
                node_name(node_child(folder, 0)));
}
