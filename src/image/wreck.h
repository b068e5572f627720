/* A wreck is a volume whose header has gone. It opens only to show what can still be found. */
#pragma once

#include "image/image.h"

struct wreck {
    const struct filesystem *filesystem; /* NULL if there is no wreck */
    bool is_in_dos_order;
    unsigned weight;
};

/* The wreck that most speaks for on the image's top device, in either sector order. It keeps to
 * the file system that the options choose. `claimed` breaks a tie. */
struct wreck wreck_find(const struct image *image, enum sector_order claimed);

/* Loads one that was found, into an image that has no volume. Its root is empty. */
bool wreck_load(struct image *image, struct wreck wreck);

/* Adds to the refusal of an image how to get at the files of the wreck in it. */
void wreck_advise(struct wreck wreck, struct error *error);
