#include "image/wreck.h"

#include <assert.h>

/* Replaces `best` by any wreck on the device that weighs more. */
static void weigh(const struct image *image, struct device *device, struct wreck *best)
{
    const struct filesystem *wanted = image->options.filesystem;

    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++) {
        const struct filesystem *filesystem = *each;
        if (!filesystem->weigh_wreck || (wanted && filesystem != wanted))
            continue;

        unsigned weight = filesystem->weigh_wreck(device);
        if (weight > best->weight)
            *best = (struct wreck){filesystem, device != image->device, weight};
    }
}

struct wreck wreck_find(const struct image *image, enum sector_order claimed)
{
    struct wreck best = {0};
    struct device *sectors = dos_order_open(image->device);
    if (!sectors)
        return best;

    weigh(image, claimed == ORDER_DOS ? sectors : image->device, &best);
    weigh(image, claimed == ORDER_DOS ? image->device : sectors, &best);
    device_pop(sectors);
    return best;
}

bool wreck_load(struct image *image, struct wreck wreck)
{
    assert(wreck.filesystem);

    if (wreck.is_in_dos_order) {
        struct device *sectors = dos_order_open(image->device);
        if (!sectors)
            return false;
        image->device = sectors;
    }

    bool ok = volume_load_wreck(&image->volumes, wreck.filesystem, image->device) != NULL;
    image->volumes.tree.recording = true;
    return ok;
}

void wreck_advise(struct wreck wreck, struct error *error)
{
    error_set(error, error->code,
              "%s; it has %s files but no header, and `orchardfs get -r --deleted` gets them",
              error->message, wreck.filesystem->title);
}
