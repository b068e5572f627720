/* The vtable. */
#include "fs/hfs/hfs.h"

#include "fs/filesystems.h"
#include "volume/metadata/finder.h"

static void hfs_list(struct node *node, struct buffer *text)
{
    finder_print_heading(node->volume, text);

    node_sort_children(node);
    for (size_t i = 0; i < node_child_count(node); i++)
        finder_print_line(node_child(node, i), text);
    if (!node->is_folder)
        finder_print_line(node, text);

    finder_print_totals(node->volume, node->is_folder ? node_child_count(node) : 1, text);
}

const struct filesystem hfs_filesystem = {
    .id = "hfs",
    .title = "HFS",
    .file_names = {.limit = NAME_LIMIT,
                   .allows = finder_allows,
                   .text = "an HFS name is 1 to 31 Mac OS Roman characters, with no colon"},
    .volume_names = {.limit = VOLUME_NAME_LIMIT,
                     .allows = finder_allows,
                     .text =
                         "an HFS volume name is 1 to 27 Mac OS Roman characters, with no colon"},
    .types = FINDER_TYPE_RULE,
    .has_folders = true,
    .has_forks = true,
    .prefers_macbinary = true,
    .may_be_huge = true,
    .largest_fork = INT32_MAX,
    .default_blocks = 1600,
    .state_size = sizeof(struct hfs),
    .fold = hfs_fold,
    .default_type = finder_default_type,
    .probe = hfs_probe,
    .stated_size = hfs_stated_size,
    .load = hfs_load,
    .describe = hfs_describe,
    .find_stored = hfs_find_stored,
    .space = hfs_space,
    .read = hfs_read,
    .create = hfs_create,
    .write = hfs_write,
    .resize = hfs_resize,
    .update = hfs_update,
    .move = hfs_move,
    .remove = hfs_remove,
    .set_name = hfs_set_name,
    .bless = hfs_bless,
    .flush = hfs_flush,
    .format = hfs_format,
    .make_bootable = hfs_make_bootable,
    .take_all = hfs_take_all,
    .find_remains = hfs_find_remains,
    .check = hfs_check,
    .catalog = hfs_list,
};
