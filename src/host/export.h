/* Copying files out of an image, as `get` does. */
#pragma once

#include "host/suffix.h"

#include <sys/stat.h>

struct export_options {
    enum metadata_mode metadata;
    bool resource_fork; /* copy that, alone, in place of the data fork */
    bool convert;
    struct stat image_file; /* never overwritten */
    /* Told of each file that fails. The rest are still copied. */
    void (*complain)(const struct error *error);
};

/* Appends what the main host file of a node would hold. */
bool export_content(struct node *node, const struct export_options *options,
                    struct buffer *content);

/* Copies a file, or a folder and all in it, to the host path. */
bool export_node(struct node *node, const char *path, const struct export_options *options);
