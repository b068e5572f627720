/* Copying files into an image, as `put` does. Nothing here ends the transaction. */
#pragma once

#include "image/image.h"
#include "transfer/type_request.h"

struct import_options {
    struct type_request types;
    bool recursive, raw, convert, fit_names, force;
    struct unmet_types *unmet; /* if not NULL, gathers what of `types` the files could not take */
    /* If not NULL, gets a line, ended by a NUL, for each thing that did not arrive as a user might
     * expect. They are true only if the transaction is committed. */
    struct buffer *remarks;
};

/* Copies a file or folder to `path` in the image, or into it if that is a folder. The source is the
 * host's, or goes on into another image. A source of "-" is standard input, and one that ends in
 * "/." is the content of a folder. */
bool import_path(struct image *image, const char *source, const char *path,
                 const struct import_options *options);

/* Copies each source into the folder `path`. A sidecar among them goes with its file. */
bool import_several(struct image *image, const char *const *sources, size_t count, const char *path,
                    const struct import_options *options);

/* Finds where something goes that is sent to `path`: `*folder`, under the name that is appended
 * to `name`. That stays empty if `path` is itself a folder. */
bool import_destination(struct image *image, const char *path, struct node **folder,
                        struct buffer *name);
