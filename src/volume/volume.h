/* A volume, and the vtable that each file system fills in. Nothing outside a file system's own
 * folder asks which one it has: every difference is an entry here. */
#pragma once

#include "block/device.h"
#include "volume/tree.h"

struct remains;
struct scan;
struct store;
struct volume;

/* The names that may be given to a new file, or to a volume. */
struct name_rule {
    size_t limit; /* in bytes, as stored */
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
    bool is_drive;          /* its root holds nothing but other volumes */
    bool is_collection;     /* an archive of the host's files, whose images show as folders */
    bool prefers_macbinary; /* to AppleSingle, for a file in one piece */
    bool yields;            /* a disk that also holds another file system opens as that one */
    bool may_be_huge;       /* so a new image of it is a sparse file */
    uint32_t largest_fork;
    uint32_t default_blocks;
    /* Of volume->state, which may hold allocations only if it is never changed. */
    size_t state_size;

    /* The character that stands for all those that compare equal to this one. */
    int32_t (*fold)(int32_t character);
    /* The type that a new file of this name gets. */
    void (*default_type)(const char *name, struct metadata *metadata);

    /* Whether the device seems to hold such a volume. */
    bool (*probe)(struct device *device);
    /* The same, but only in its usual place. NULL where probe() looks nowhere else. */
    bool (*glance)(struct device *device);
    /* NULL where no volume is large enough to be taken for a drive that holds several. */
    uint64_t (*stated_size)(struct device *device);
    /* Reads the header and builds the tree under volume->root. Damage is not a failure. */
    bool (*load)(struct volume *volume);
    /* Frees what volume->state holds. May be NULL. */
    void (*unload)(struct volume *volume);
    /* Fills in node->entry, and the name as it is shown, from the disk. */
    bool (*describe)(struct node *node, struct disk_name *name);
    /* The node whose stored name would keep `name` out of a folder, or NULL. The entry is itself
     * NULL where names have only one encoding. */
    struct node *(*find_stored)(const struct node *folder, struct span name);
    /* How large the volume is, and how much of it is free. */
    struct space (*space)(const struct volume *volume);
    /* The units that a file takes besides those of its bytes. NULL if it takes none. */
    uint64_t (*overhead)(const uint64_t size[FORKS]);
    /* The range lies within the fork. */
    bool (*read)(struct node *node, enum fork fork, uint32_t offset, struct span into);
    /* Moves `offset` to the next hole or data, or to the end. NULL if there are no holes. */
    bool (*seek)(struct node *node, enum fork fork, bool hole, uint32_t *offset);

    /* Makes an empty file or folder, and sets its place. */
    bool (*create)(struct node *node, struct node *folder, struct span name);
    /* These two keep within `largest_fork`. What they add without writing reads as zeros. */
    bool (*write)(struct node *node, enum fork fork, uint32_t offset, struct span bytes);
    bool (*resize)(struct node *node, enum fork fork, uint32_t size);
    /* Stores what `change` knows, or what follows from it, and passes over the rest. */
    bool (*update)(struct node *node, const struct metadata *change);
    /* `vacated`, if not NULL, is where the file was that this one replaces. */
    bool (*move)(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated);
    /* Puts an entry first in its folder. NULL where the order is not free to choose. */
    bool (*move_to_top)(struct node *node);
    /* Frees a file, or an empty folder, and its entry. */
    bool (*remove)(struct node *node);
    /* `name` obeys `volume_names`. */
    bool (*set_name)(struct volume *volume, struct span name);
    /* Makes a folder the one that the machine starts from. NULL where there is no such thing. */
    bool (*bless)(struct node *folder);
    /* Writes what is held in volume->state, just before a commit. */
    bool (*flush)(struct volume *volume);

    /* Lays out an empty volume in `disk`, which holds zeros. */
    bool (*format)(struct device *disk, struct span name, wall_time now);
    /* Gives an empty volume what makes `source`, of the same file system, start up. */
    bool (*make_bootable)(struct volume *volume, struct volume *source);
    /* Gives an empty volume all that `source` has, which is of the same file system and of any
     * size. Fails with ENOSPC if that does not fit. NULL where a volume cannot be resized. */
    bool (*take_all)(struct volume *volume, struct volume *source);
    /* Adds the deleted and the lost files, in one pass, and changes nothing. NULL where none are
     * left. Damage is not a failure. */
    bool (*find_remains)(struct volume *volume, struct remains *remains);
    /* For a device on which `probe` finds nothing: how much speaks for its holding such a volume
     * whose header has gone, or 0. After that, `load_wreck` stands in for `load`, and leaves an
     * empty root on which `find_remains` and `space` work. Both may be NULL. */
    unsigned (*weigh_wreck)(struct device *device);
    bool (*load_wreck)(struct volume *volume);
    /* Reports each fault to the scan, and mends those that it is told to. */
    void (*check)(struct volume *volume, struct scan *scan);
    /* Appends the listing that the machine itself would show, of a folder or of one file. */
    void (*catalog)(struct node *node, struct buffer *text);
};

/* How a user wants volumes to be read and written. */
struct volume_options {
    bool uppercase;         /* write no lower-case flags */
    bool no_sparse;         /* store blocks of zeros */
    bool finder_folders;    /* show the folders that the Finder drew */
    bool sectors;           /* a file is its sectors as stored, with any header and surplus */
    enum encoding encoding; /* of a Macintosh's names and text */
};

/* The volumes on one store. They show in one tree, and change in one transaction. */
struct volume_set {
    struct error *error;
    struct store *store;
    struct volume_options options;
    struct tree tree;
    struct volume *first;     /* which holds the root */
    struct buffer other_half; /* of a hybrid that may be written: a bit for each of its blocks */
    wall_time fixed_time;     /* if not NO_DATE, the time of every change, and the latest of any */
    enum encoding arriving_encoding; /* of the file being copied in, whose name keeps its bytes */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is being declared */
#define FOR_EACH_VOLUME(each, set) for (struct volume *each = (set)->first; each; each = each->next)
/* NOLINTEND(bugprone-macro-parentheses) */

struct volume {
    const struct filesystem *filesystem;
    struct volume_set *set;
    struct tree *tree;
    struct error *error;
    const struct volume_options *options;
    struct device *device;
    bool owns_device;
    struct node *root;
    struct disk_name name;
    unsigned partition;        /* its number, if it is a partition shown in a drive's root */
    uint64_t size;             /* as its header gives it; the device may be shorter */
    unsigned track_sectors;    /* if it is laid out in sectors, and not in blocks */
    const char *read_only;     /* why it cannot be changed, if it cannot */
    struct buffer refusal;     /* holds that reason, when it had to be composed */
    bool is_in_use;            /* a system has marked it as mounted */
    unsigned encodings_in_use; /* a bit for each that a name has been in, but for Roman */
    void *state, *saved_state;
    bool changed; /* in this transaction */
    struct volume *next;
};

/* Loads the volume on `device`, which stays the caller's, as the first of an empty set. */
struct volume *volume_load(struct volume_set *set, const struct filesystem *filesystem,
                           struct device *device);

/* The same for a volume whose header has gone, and which `weigh_wreck` has spoken for. */
struct volume *volume_load_wreck(struct volume_set *set, const struct filesystem *filesystem,
                                 struct device *device);

/* Loads the volume on `slice`, which it takes over even on failure, and shows it as a child of
 * `folder` that is named by `prefix` and its own name. */
struct volume *volume_graft(struct node *folder, const struct filesystem *filesystem,
                            struct device *slice, const char *prefix);

/* For load(): adds the node whose entry is at `place`. */
struct node *volume_add_node(struct node *folder, struct place place);

/* Frees the tree and the volumes. The set may then be loaded again. */
void volumes_unload(struct volume_set *set);

/* The time to give a change. */
wall_time volume_now(const struct volume *volume);

/* Fails with EINVAL or ENAMETOOLONG, and the rule, unless `spelling` is a name that obeys it. */
bool name_check(const struct name_rule *rule, const char *spelling, struct disk_name *name,
                struct error *error);

/* The same, in any encoding. */
bool name_check_in(const struct name_rule *rule, enum encoding encoding, const char *spelling,
                   struct disk_name *name, struct error *error);

/* Whether a name, as it is stored, is one that the rule allows. */
bool name_obeys(const struct name_rule *rule, struct span name);

/* A legal name that is close to `spelling` and not yet taken in `folder`. */
struct disk_name name_fit(const struct node *folder, const char *spelling);

/* Spells that name. The two texts may be the same array. */
void name_spell_fitted(const struct node *folder, const char *spelling, char fitted[SPELLING_SIZE]);

/* Appends the nodes whose names name_fit() may have made of `spelling`, the earliest first. */
void name_list_fitted(const struct node *folder, const char *spelling, struct buffer *nodes);

/* Spells one name of a path in an archive. A folder that is there already keeps its spelling, since
 * the paths that go through it do not name its script. */
void script_spell_member(struct node *folder, struct span name, const struct entry *entry,
                         bool is_folder, char spelling[SPELLING_SIZE]);

/* For file systems whose names are ASCII. */
int32_t fold_ascii(int32_t character);
