/* The two host files behind an image: the image itself and its journal. Tests put a medium
 * here that fails or loses power. */
#pragma once

#include "base/io.h"
#include "base/spool.h"
#include "block/store/lock.h"

#include <stdatomic.h>

enum part { IMAGE_FILE, JOURNAL_FILE };

/* The image is written just after its journal, so one that is much newer had another writer. */
#define MUCH_LATER (60 * SECOND)

struct file_status {
    bool exists;
    uint64_t size;
    int64_t modified; /* in nanoseconds */
    int64_t touched;  /* the ctime, which no program can put back; or 0 */
};

/* The bytes of an image that have gone by, for another thread to watch. */
struct traffic {
    atomic_uint_least64_t read, written;
};

struct device;
struct medium;

enum { LARGEST_RESOURCE_FORK = 17 << 20 }; /* no Macintosh can use more */

/* Where the image file's own resource fork is to be had. */
struct fork_source {
    /* Appends the fork, if there is one. `data` holds the file's content. May be NULL. */
    bool (*load)(void *context, struct device *data, struct buffer *fork);
    void *context;
};

struct medium_ops {
    /* Bytes past the end read as zeros. */
    bool (*read)(struct medium *medium, enum part part, uint64_t offset, struct span into);
    /* The first write to the journal creates it. Only resize() makes the image longer. */
    bool (*write)(struct medium *medium, enum part part, uint64_t offset, struct span bytes);
    bool (*resize)(struct medium *medium, uint64_t size);
    /* Makes a file, and its name, last through a power cut. */
    bool (*sync)(struct medium *medium, enum part part);
    bool (*status)(struct medium *medium, enum part part, struct file_status *status);
    /* Removes the journal for good. With `keep`, it only loses its name. */
    bool (*remove_journal)(struct medium *medium, bool keep);
    void (*close)(struct medium *medium);
    /* As medium_skip_hole(). May be NULL. */
    uint64_t (*skip_hole)(struct medium *medium, uint64_t offset);
    /* As lock_change(). NULL where there is nobody to keep out. */
    bool (*lock)(struct medium *medium, enum lock wanted, int64_t patience);
    /* Turns to the file that has the image's name now, and looks again for a journal. If that is
     * another file, it is unlocked. May be NULL. */
    bool (*reopen)(struct medium *medium);
    /* As neighbour_open(), in the image's folder. May be NULL. */
    int (*open_neighbour)(struct medium *medium, const char *name, uint64_t *size);
};

struct medium {
    const struct medium_ops *ops;
    struct error *error;
    const char *read_only;   /* why it cannot be written, if it cannot */
    const char *distrust;    /* why a journal that is there was not opened, if so */
    struct traffic *traffic; /* or NULL */
    unsigned zip_depth;      /* how many zip archives it is inside */
    struct fork_source resource_fork;
    enum lock lock;
    bool can_grow;
    bool is_restored; /* the image was put there after its journal, but bears an older date */
    uint8_t boot_id[BOOT_ID_SIZE];
};

enum access {
    ACCESS_GLANCE, /* a short read, which may run beside a writer */
    ACCESS_READ,   /* a long one, which keeps writers out */
    ACCESS_WRITE,  /* falls back to ACCESS_READ if the file is write-protected */
    ACCESS_SHARED, /* takes no lock until it has something to write */
};

/* As lock_change(), for any medium. One that has no locks always succeeds. */
static inline bool medium_lock(struct medium *medium, enum lock wanted, int64_t patience)
{
    if (!medium->ops->lock || medium->lock == wanted)
        return true;
    return medium->ops->lock(medium, wanted, patience);
}

/* The offset, or a later one if the image is known to hold only zeros up to there. */
static inline uint64_t medium_skip_hole(struct medium *medium, uint64_t offset)
{
    return medium->ops->skip_hole ? medium->ops->skip_hole(medium, offset) : offset;
}

/* Opens and locks a regular file or a block device. */
struct medium *file_medium_open(const char *path, enum access access, struct error *error);

/* Descriptors of such a medium's image and of its folder, which stay the medium's. The second is -1
 * if the folder cannot be opened. */
int file_medium_file(struct medium *medium);
int file_medium_folder(struct medium *medium);

/* The image's name, and a descriptor of its folder that is open already, if there is one. */
const char *file_medium_name(struct medium *medium, int *folder);

/* What the image's path leads to now. */
enum name_target file_medium_target(struct medium *medium);

/* Reads files that are open already, or the bytes of an archive's member, and never writes. */
struct loan {
    struct reader parts[2];
    struct file_status status[2];
    struct fork_source resource_fork;
    /* If not NULL, is called when the medium is closed. */
    void (*give_back)(void *lender);
    void *lender;
};

/* The loan must outlive the medium. */
struct medium *lent_medium_open(const struct loan *loan, struct error *error);

/* Works on a spool, which stays the caller's, for an image that has no file yet. It keeps no
 * journal. */
struct medium *scratch_medium_open(struct spool *image, struct error *error);
