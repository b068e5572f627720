/* A block device: bytes at offsets. Containers, sector orders and partitions are devices stacked
 * on one another, with the image file's store at the bottom. */
#pragma once

#include "base/reader.h"

enum { BLOCK_SIZE = 512, SECTOR_SIZE = 256 /* of a 5.25" disk */ };

struct device;

/* Ranges are checked before these are called. All but `read` may be NULL. */
struct device_ops {
    bool (*read)(struct device *device, uint64_t offset, struct span into);
    bool (*write)(struct device *device, uint64_t offset, struct span bytes);
    /* Makes the device longer, with zeros. */
    bool (*grow)(struct device *device, uint64_t size);
    /* Brings the container's own checksums up to date. */
    bool (*seal)(struct device *device);
    void (*release)(struct device *device);
    /* Appends the 12 bytes that a Macintosh floppy has beside each block. */
    bool (*load_tags)(struct device *device, struct buffer *tags);
    /* Appends the resource fork, if any, of the file whose data the device holds. It is how an
     * archive that was peeled off hands that fork to the container inside. */
    bool (*load_resource_fork)(struct device *device, struct buffer *fork);
    /* Opens a file that lies beside the one whose data the device holds, as neighbour_open(). */
    int (*open_neighbour)(struct device *device, const char *name, uint64_t *size);
    /* The offset, or a later one if there are only zeros up to there. */
    uint64_t (*skip_zeros)(struct device *device, uint64_t offset);
};

#define NO_NEIGHBOURS "open that file instead, as none is looked for on a shelf or in an archive"

enum sector_order { ORDER_UNKNOWN, ORDER_BLOCKS, ORDER_DOS };

struct device {
    const struct device_ops *ops;
    struct device *below;
    struct error *error;
    uint64_t size;
    const char *container;                 /* what `info` calls this layer, if anything */
    const char *read_only;                 /* why it cannot be written, if it cannot */
    enum sector_order order;               /* what the container claims */
    size_t weight;                         /* the bytes of memory that this layer holds */
    unsigned zip_depth;                    /* the zips on the way to it, itself included */
    bool is_archive;                       /* it holds an archive's members, and no blocks */
    bool has_gaps;                         /* some bytes within `size` may be unreadable */
    bool is_cut;                           /* what it was unpacked from ends too early */
    bool (*verify)(struct device *device); /* whether its checksums, if it has any, are right */
};

/* A zeroed structure of `size` bytes that starts with a device like `below`, but for `container`,
 * `weight`, `is_cut` and `verify`. Like all here that make a device, it gives NULL if memory runs
 * out. */
void *device_new(size_t size, const struct device_ops *ops, struct device *below);

/* Frees one layer, and returns the one below it. */
struct device *device_pop(struct device *device);

/* Reads all of a range. One that passes the end, or has a gap, fails with EIO. */
bool device_read(struct device *device, uint64_t offset, struct span into);

/* Fails with EROFS if the device is read-only, and with ENOSPC if the range passes its end. */
bool device_write(struct device *device, uint64_t offset, struct span bytes);

/* Appends `size` bytes from `offset` to a buffer. */
bool device_load(struct device *device, uint64_t offset, size_t size, struct buffer *into);

/* The offset, or a later one if the device knows that it has only zeros up to there. */
uint64_t device_skip_zeros(struct device *device, uint64_t offset);

/* All of a device, for as long as it lives. */
struct reader device_reader(struct device *device);

/* Whether all of a range can be read. */
bool device_holds(struct device *device, uint64_t offset, uint64_t size);

static inline uint64_t block_offset(uint64_t block)
{
    return block * BLOCK_SIZE;
}

/* A window on part of `below`, cut to what it has. No read or write leaves the window. */
struct slice {
    struct device device;
    uint64_t start;
};

struct device *slice_open(struct device *below, uint64_t start, uint64_t size);

/* For containers that are a slice and something more: a slice with entries of their own, among
 * which the two that follow can be. */
struct slice *slice_new(const struct device_ops *ops, struct device *below, uint64_t start,
                        uint64_t size);
bool slice_read(struct device *device, uint64_t offset, struct span into);
bool slice_write(struct device *device, uint64_t offset, struct span bytes);

#define DECODED_IS_READ_ONLY                          \
    "this kind of image cannot be changed in place; " \
    "`orchardfs copy IMAGE NEW.po` makes a writable one"

/* A read-only device that takes over `content`, decoded from `below`. `missing` may be NULL; it
 * has a bit set for each 256 bytes that could not be decoded, and is taken over too. */
struct device *decoded_open(struct device *below, struct buffer *content, struct buffer *missing);

/* Whole sectors of `below`, in another order. */
struct device *shuffle_open(struct device *below, uint64_t (*stored_offset)(uint64_t offset));

/* Blocks, from an image whose tracks hold their sectors in DOS 3.3's order. */
struct device *dos_order_open(struct device *below);

/* From an offset in one of those two orders to the other, either way. */
uint64_t dos_order_offset(uint64_t offset);

/* Refuses writes to each block that has its bit set in `blocks`, which must outlive the device. */
struct device *fence_open(struct device *below, const struct buffer *blocks);
