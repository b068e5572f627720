#include "image/check.h"

static void check_journal(struct image *image, struct scan *scan)
{
    const struct node *root = image->volumes.tree.root;

    switch (image->store->recovery.verdict) {
    case JOURNAL_NONE:
        break;
    case JOURNAL_SOUND:
        scan_report(scan, FINDING_JOURNAL, root,
                    "a crash left a journal; the next writable open will finish it");
        break;
    case JOURNAL_DOUBTFUL:
        scan_report(scan, FINDING_DOUBTFUL_JOURNAL, root,
                    "a power cut left a journal, and the image holds blocks that are not in it");
        break;
    case JOURNAL_STALE:
        scan_report(scan, FINDING_STALE_JOURNAL, root,
                    "a crash left a journal, and another program has changed the image since");
        break;
    case JOURNAL_UNREADABLE:
        scan_report(scan, FINDING_UNREADABLE_JOURNAL, root, "%s", store_doubt(image->store));
        break;
    }
}

static void check_containers(struct image *image, struct scan *scan)
{
    const struct node *root = image->volumes.tree.root;

    for (struct device *device = image->device; device; device = device->below) {
        /* Any file that the cut runs through is damage of its own. */
        if (device->is_cut)
            scan_report(scan, FINDING_SHORT_IMAGE, root, "the %s file is cut short",
                        device->container);
        if (device->verify && !device->verify(device))
            scan_report(scan, FINDING_CHECKSUM, root, "the %s checksum is wrong",
                        device->container);
    }
}

void scan_image(struct image *image, struct scan *scan)
{
    check_journal(image, scan);
    check_containers(image, scan);
    FOR_EACH_VOLUME (volume, &image->volumes)
        scan_volume(volume, scan);
}
