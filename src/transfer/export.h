/* Copying files out of an image, as `get` does. */
#pragma once

#include "codec/wrapper/suffix.h"

struct export_options {
    enum metadata_mode metadata;
    bool resource_fork; /* copy that, alone, in place of the data fork */
    bool convert, previews;
    const char *image_path; /* never overwritten */
    /* Told of each file that fails, or is not copied as was asked. The rest are still copied. */
    int (*complain)(const char *image_path, const struct error *error);
};

/* Prints what the main host file of a node would hold. If a fork is damaged, it prints nothing and
 * fails. The caller complains of that. */
bool export_to_output(struct node *node, const struct export_options *options);

/* Writes bytes that were made from a node, with its date. The caller complains of a failure. */
bool export_bytes(struct node *node, struct span bytes, const char *path,
                  const struct export_options *options);

/* Copies a file, or a folder and all in it, to the host path. Returns false if any of that
 * failed, of which `options->complain` has then been told. */
bool export_node(struct node *node, const char *path, const struct export_options *options);
