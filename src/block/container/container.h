/* The wrappers that disk images come in, each in a file of its own. All are known by content. */
#pragma once

#include "block/device.h"

enum { EXPANSION_LIMIT = 256 << 20 }; /* the most that a compressed image may hold */

struct new_file;

struct container {
    const char *name;
    /* Whether a file of `size` bytes that starts with `head` is one of these. NULL for Disk Copy
     * 6, which only its resource fork shows. */
    bool (*recognise)(struct span head, uint64_t size);
    /* A device on `outer` with what is inside, or NULL on failure. `head` has been recognised. */
    struct device *(*open)(struct device *outer, struct span head);
    /* For those that can be created: fills in what comes before and after the volume. */
    bool (*wrap)(struct new_file *file);
};

extern const struct container gzip_container, macbinary_container, twoimg_container,
    diskcopy_container, woz_container, moof_container, nib_container, dart_container,
    ndif_container, raw_cd_container, cue_container;

/* Whether the resource fork of the file that `outer` holds has the map of a Disk Copy 6 image. */
bool ndif_recognise(struct device *outer);

/* The container of the file that `outer` holds, which starts with `head`, or NULL if it has none.
 */
const struct container *container_recognise(struct device *outer, struct span head);

/* For a repair: from now on, sealing a device of this stack makes its checksums right. Otherwise
 * one that was wrong stays wrong. */
void containers_allow_mending(struct device *top);

/* The sector order that a file's extension suggests for a volume of `size` bytes. */
enum sector_order container_order_for(const char *path, uint64_t size);

/* Fails with EFBIG, for a `kind` of file that holds more than EXPANSION_LIMIT. */
bool container_too_large(struct error *error, const char *kind);
