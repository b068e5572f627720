/* Keeping, in IMAGE-rescued/, a file whose resource fork was about to be lost. */
#pragma once

#include "block/store/place.h"
#include "volume/whole_file.h"

struct rescues {
    struct buffer image; /* its full path; empty until rescues_start() */
    struct host_place places[PLACES];
    struct buffer report; /* two lines for each: what happened, and the command that undoes it */
    void (*log)(void *context, const char *line);
    void *context;
};

/* Call before the mount can cover the image's folder. */
void rescues_start(struct rescues *rescues, const char *image_path,
                   void (*log)(void *context, const char *line), void *context);
void rescues_stop(struct rescues *rescues);

/* Fails, with the reason, unless that many bytes could be rescued. */
bool rescue_is_possible(struct rescues *rescues, uint64_t size, struct error *error);

/* Writes a file that was at `path`, in `folder`, to stable storage. It overwrites nothing. */
bool rescue(struct rescues *rescues, const struct whole_file *file, const struct node *folder,
            const char *path);
