/* A volume, and the vtable that each file system fills in. Nothing outside a file system's own
 * folder asks which one it has: every difference is an entry here. */
#pragma once

#include "block/device.h"
#include "volume/tree.h"

struct scan;
struct volume;

struct name_rule {
    size_t limit;
    bool (*allows)(uint8_t byte, size_t index);
    const char *text; /* the rule in words */
    bool is_padded;   /* with spaces, so a name cannot end in one */
};

/* How files are typed. */
struct type_rule {
    unsigned stored; /* the KNOWN_ flag of the type that every file has */
    /* Reads a type as a user gives it, and adds its flag to `metadata->known`. */
    bool (*parse)(const char *text, struct metadata *metadata);
    const char *advice;      /* what to give */
    const char *text_ending; /* of a name that makes a new file a text file */
    bool lacks_aux_type;
    bool has_applesoft;
    bool shapes_data; /* a file's type decides how its data is stored, and how much fits */
};

struct space {
    uint32_t unit; /* in bytes */
    uint64_t total, free;
    uint64_t reserved; /* of those that are free */
};

/* The entries that change a disk run inside a transaction, after change.c has checked all that
 * does not depend on the format. They may fail halfway: the transaction is then dropped. They do
 * not update the node; describe() is called for that. */
struct filesystem {
    const char *id;    /* "prodos" */
    const char *title; /* "ProDOS" */
    struct name_rule file_names, volume_names;
    struct type_rule types;
    bool has_folders, has_forks;
    bool prefers_macbinary; /* to AppleSingle, for a file in one piece */
    bool yields;            /* a disk that also holds another file system opens as that one */
    bool may_be_huge;       /* so a new image of it is a sparse file */
    uint32_t largest_fork;
    uint32_t default_blocks;
    size_t
        state_size; /* of volume->state, which may hold allocations only if it is never changed */

    /* The character that stands for all those that compare equal to this one. */
    int32_t (*fold)(int32_t character);
    /* The type that a new file of this name gets. */
    void (*default_type)(const char *name, struct metadata *metadata);

    bool (*probe)(struct device *device);
    /* NULL where no volume is large enough to be taken for a drive that holds several. */
    uint64_t (*stated_size)(struct device *device);
    /* Reads the header and builds the tree under volume->root. Damage is not a failure. */
    bool (*load)(struct volume *volume);
    /* Where there is `find`, `load` makes only the root, and this builds the tree under it. */
    bool (*load_tree)(struct volume *volume);
    /* Looks for one ordinary file or folder by its exact name, with no tree. Any doubt is a
     * failure. NULL where volumes are small. */
    bool (*find)(struct node *folder, struct span name, struct place *place);
    /* Frees what volume->state holds. May be NULL. */
    void (*unload)(struct volume *volume);
    /* Fills in node->entry, and the name as it is shown, from the disk. */
    bool (*describe)(struct node *node, struct disk_name *name);
    struct space (*space)(const struct volume *volume);
    /* The units that a file takes besides those of its bytes. NULL if it takes none. */
    uint64_t (*overhead)(const uint64_t size[FORKS]);
    /* The range lies within the fork. */
    bool (*read)(struct node *node, enum fork fork, uint32_t offset, struct span into);
    /* Moves `offset` to the next hole or data, or to the end. NULL if there are no holes. */
    bool (*seek)(struct node *node, enum fork fork, bool hole, uint32_t *offset);

    /* Makes an empty file or folder, and sets its place. */
    bool (*create)(struct node *node, struct node *folder, struct span name);
    bool (*write)(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
    bool (*resize)(struct node *node, enum fork fork, uint32_t size);
    bool (*update)(struct node *node, const struct metadata *change);
    /* `vacated`, if not NULL, is where the file was that this one replaces. */
    bool (*move)(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated);
    /* Puts an entry first in its folder. NULL where the order is not free to choose. */
    bool (*move_to_top)(struct node *node);
    bool (*remove)(struct node *node);
    bool (*set_name)(struct volume *volume, struct span name);
    /* Makes a folder the one that the machine starts from. NULL where there is no such thing. */
    bool (*bless)(struct node *folder);
    /* Writes what is held in volume->state, just before a commit. */
    bool (*flush)(struct volume *volume);

    /* Lays out an empty volume in `disk`, which holds zeros. */
    bool (*format)(struct device *disk, struct span name, wall_time now);
    /* Gives an empty volume what makes `source`, of the same file system, start up. */
    bool (*make_bootable)(struct volume *volume, struct volume *source);
    void (*check)(struct volume *volume, struct scan *scan);
    /* Appends the listing that the machine itself would show, of a folder or of one file. */
    void (*catalog)(struct node *node, struct buffer *text);
};

/* How a user wants volumes to be read and written. */
struct volume_options {
    bool uppercase;      /* write no lower-case flags */
    bool no_sparse;      /* store blocks of zeros */
    bool finder_folders; /* show the folders that the Finder drew */
    bool sectors;        /* a file is its sectors as stored, with any header and surplus */
};

struct volume {
    const struct filesystem *filesystem;
    struct image *image;
    struct tree *tree;
    struct error *error;
    const struct volume_options *options;
    struct device *device;
    bool owns_device;
    struct node *root;
    struct disk_name name;
    unsigned partition;     /* its number, if it is a partition shown in a drive's root */
    uint64_t size;          /* as its header gives it; the device may be shorter */
    unsigned track_sectors; /* if it is laid out in sectors, and not in blocks */
    const char *read_only;  /* why it cannot be changed, if it cannot */
    struct buffer refusal;  /* holds that reason, when it had to be composed */
    bool is_in_use;         /* a system has marked it as mounted */
    struct buffer early;    /* the nodes that were found before the tree was built */
    void *state, *saved_state;
    bool changed; /* in this transaction */
    struct volume *next;
};

extern const struct filesystem prodos_filesystem, pascal_filesystem, mfs_filesystem, hfs_filesystem,
    dos_filesystem;

/* All that can be on a disk. Ends in NULL. */
extern const struct filesystem *const FILESYSTEMS[];

/* The root of a partitioned drive, which holds nothing but other volumes. */
extern const struct filesystem drive_filesystem;

/* The files of an archive, which is no disk: it has no `format`, and nothing that changes it. */
extern const struct filesystem shrinkit_filesystem;

const struct filesystem *filesystem_named(const char *id);
const struct filesystem *filesystem_probe(struct device *device);

/* `wanted` if it is there. With none wanted, the first that is. */
const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted);

/* Loads the volume on `device` into its image. With no `folder`, it becomes the root; with one,
 * it takes over the device. */
struct volume *volume_load(struct image *image, const struct filesystem *filesystem,
                           struct device *device, struct node *folder, const char *prefix);

/* Shows the volume in a range of `folder`'s device as a child, named by `prefix` and its own
 * name. `*grafted` is NULL if the range holds no such volume. With no `filesystem`, any will do. */
bool volume_graft(struct node *folder, uint64_t start, uint64_t size,
                  const struct filesystem *filesystem, const char *prefix, struct volume **grafted);

/* Adds one node to a tree that has yet to be built, if that is easily done. */
bool volume_find_early(struct node *folder, const char *name);

/* Builds the tree. The nodes that were found early take their places in it. */
bool volume_load_tree(struct volume *volume);

/* For load(): adds the node whose entry is at `place`. */
struct node *volume_add_node(struct node *folder, struct place place);

void volume_free(struct volume *volume);

/* Fails with EINVAL or ENAMETOOLONG, and the rule, unless `spelling` is a name that obeys it. */
bool name_check(const struct name_rule *rule, const char *spelling, struct disk_name *name,
                struct error *error);
bool name_obeys(const struct name_rule *rule, struct span name);

/* A legal name that is close to `spelling` and not yet taken in `folder`. */
struct disk_name name_fit(const struct node *folder, const char *spelling);

/* For file systems whose names are ASCII. */
int32_t fold_ascii(int32_t character);

/* Appends every file system's id, or its title: "a, b or c". */
void filesystem_list(bool titles, struct buffer *text);

/* Says what a device holds that no file system of ours recognised: "a CP/M disk". Or NULL. */
const char *foreign_kind(struct device *device);

/* The same for a disk of one of our own kinds that is of no use, with the reason. */
const char *foreign_excuse(struct device *device);

/* Whether it is a volume of a kind that drives hold. */
bool foreign_is_volume(struct device *device);
