/* An open image: its stack of devices, its volumes, and the one tree that shows them all. */
#pragma once

#include "block/partition/partition.h"
#include "block/store/store.h"
#include "fs/filesystems.h"
#include "volume/volume.h"

/* Who knows of copies of files that have left an image. A zeroed one knows of none. */
struct kept_source {
    void (*add)(const void *context, const struct volume *volume, struct remains *remains);
    const void *context;
};

struct image_options {
    enum access access;
    unsigned partition;                  /* the only one to open, counted from 1; or 0 */
    const struct filesystem *filesystem; /* the only one to look for, or NULL */
    bool sync;                           /* each commit reaches stable storage */
    bool watched;                        /* the store gets a watch */
    bool repairing;       /* damage does not stop writing, and checksums are made right */
    bool deleted;         /* show what the directories no longer list, and nothing else */
    bool list_partitions; /* open a drive even if none of its partitions can be read */
    /* A zip that is outermost, or only in gzip, opens as a volume of its members, whatever those
     * and `partition` and `filesystem` are. Otherwise it stands for its one file, and one with more
     * or fewer fails with EISDIR. */
    bool keeps_zip;
    struct traffic *traffic; /* or NULL */
    struct kept_source kept; /* for `deleted` */
    struct volume_options volume;
};

/* Whether these ask for one partition or file system, and so turn some images away. */
static inline bool image_options_choose(const struct image_options *options)
{
    return options->partition || options->filesystem;
}

struct image {
    struct error *error;
    struct image_options options;
    struct buffer path; /* which hints at the sector order */
    struct store *store;
    struct device *device; /* the top of the stack */
    struct partition_map partitions;
    struct volume_set volumes;
};

/* Returns NULL on failure. `error` must outlive the image: every later failure is described there
 * too. For writing, each volume is checked first, and one with damage that a write could worsen is
 * made read-only. */
struct image *image_open(const char *path, const struct image_options *options,
                         struct error *error);

/* The same for any medium, which is taken over even on failure. `path` only hints at the sector
 * order. */
struct image *image_open_medium(struct medium *medium, const char *path,
                                const struct image_options *options);

/* Drops what is not committed, syncs what is, and frees the image even if that fails. NULL is no
 * failure. */
bool image_close(struct image *image);

/* Builds the devices, the volumes and the tree on a store that has none. After a failure, some may
 * be left for image_strip(). */
bool image_load(struct image *image);

/* Frees the tree, the volumes and every device but the store. */
void image_strip(struct image *image);

/* Builds the tree afresh, within the transaction. Every node and volume is replaced. */
bool image_reload(struct image *image);

/* Ends the transaction: commits it if `ok`, and otherwise, or if that fails, undoes it. */
bool image_finish(struct image *image, bool ok);

/* Why no volume can be changed, or NULL if one can. */
const char *image_read_only(const struct image *image);

/* About how many bytes of memory it holds now: its cache, its nodes, and all that is unpacked. */
size_t image_weight(const struct image *image);

/* The image that a volume was loaded from. */
struct image *image_of(const struct volume *volume);

/* Appends the containers, outermost first: "gzip, 2MG". With none, it is "raw". */
void image_describe_containers(const struct image *image, struct buffer *text);

/* Finds a node by a path in UTF-8, in any case. On a drive with one volume, the path may leave out
 * that volume's folder. Fails with ENOENT or ENOTDIR. */
struct node *image_find(struct image *image, const char *path);
