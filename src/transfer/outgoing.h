/* A file as it is about to be written out: read, converted and wrapped as the options ask. */
#pragma once

#include "codec/wrapper/sidecar.h"
#include "transfer/export.h"
#include "volume/read.h"

/* It points into itself, so it must not be moved. */
struct outgoing {
    struct whole_file file;
    struct reader content; /* of the main host file */
    struct buffer held[FORKS];
    struct wrapped wrapped;
};

#define LOCAL_OUTGOING(name) __attribute__((cleanup(outgoing_free))) struct outgoing name = {0}

/* Fills in a zeroed one, and remarks on what will not be copied as was asked. Small forks are read
 * now, and large ones only as `content` is. Free it either way. */
bool outgoing_prepare(struct outgoing *out, struct node *node,
                      const struct export_options *options);
void outgoing_free(struct outgoing *out);

/* Tells `options->complain` something about a file that is copied all the same. */
PRINTF_LIKE(3)
void outgoing_remark(const struct node *node, const struct export_options *options,
                     const char *format, ...);

/* Whether types and both forks go into one file. */
static inline bool metadata_mode_wraps(enum metadata_mode mode)
{
    return mode == METADATA_APPLESINGLE || mode == METADATA_MACBINARY;
}
