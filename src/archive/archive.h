/* Archives, each as a volume that can only be read, or as the one member that it stands for. */
#pragma once

#include "archive/format.h"

enum { DEEPEST_ZIP = 4 };

/* The format of a file of `size` bytes that starts with `head`, or NULL if it is no archive. */
const struct archive_format *archive_recognise(struct span head, uint64_t size);

/* A device on `outer`, which holds an archive of this format. If the archive stands for one of its
 * members, the device has that member's data, up to any cut. Otherwise it has `is_archive`, and is
 * for loading with `format->filesystem`; but a collection then fails with EISDIR. */
struct device *archive_open(const struct archive_format *format, struct device *outer);

/* The same, but the device has `is_archive` whatever the archive holds. */
struct device *archive_open_whole(const struct archive_format *format, struct device *outer);

/* Fails with ELOOP if a zip that is inside `zip_depth` others is too deep to be opened. */
bool archive_check_depth(unsigned zip_depth, struct error *error);

/* Fills an empty spool with a fork, and leaves it empty on failure. A fork that claims more than
 * EXPANSION_LIMIT is refused with EFBIG, before any of it is read. */
bool archive_unpack(const struct archive_format *format, struct reader archive,
                    const struct packed_fork *packed, struct spool *content);

/* Whether a volume is the one file in a wrapper. */
bool archive_is_wrapper(const struct volume *volume);

/* Whether a volume is an archive that shows its members even if the only one is a disk. That is
 * every kind but ShrinkIt and zip. */
bool archive_is_package(const struct volume *volume);
