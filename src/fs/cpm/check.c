/* Who has each cluster: the free space, and the check. Nothing is mended. */
#include "fs/cpm/cpm.h"

#include "volume/scan/scan.h"

/* For each cluster, how many times the slots of one kind list it. */
struct claims {
    uint16_t counts[MOST_CLUSTERS];
};

static struct claims claims_of(const struct cpm *cpm, enum cpm_slot_kind kind)
{
    struct claims claims = {0};

    for (unsigned slot = 0; slot < cpm->shape->slots; slot++) {
        if (cpm_slot_kind(cpm, slot) != kind)
            continue;

        for (unsigned i = 0; i < cpm_clusters_in_extent(cpm); i++) {
            unsigned cluster = cpm_cluster(cpm, slot, i);
            if (cpm_is_data_cluster(cpm, cluster))
                claims.counts[cluster]++;
        }
    }
    return claims;
}

/* The first cluster that wraps round to the system's tracks, if any does. */
static unsigned first_wrapped(const struct cpm_shape *shape)
{
    return (shape->size - shape->directory_start) / shape->cluster_size;
}

struct space cpm_space(const struct volume *volume)
{
    const struct cpm *cpm = cpm_of(volume);
    const struct cpm_shape *shape = cpm->shape;
    struct claims files = claims_of(cpm, SLOT_EXTENT);
    struct claims reserved = claims_of(cpm, SLOT_RESERVATION);

    /* The system's tracks count only on a disk that keeps files in them. */
    unsigned total = first_wrapped(shape);
    for (unsigned cluster = first_wrapped(shape); cluster < shape->clusters; cluster++)
        if (files.counts[cluster])
            total = shape->clusters;

    struct space space = {.unit = shape->cluster_size, .total = total};
    for (unsigned cluster = cpm_directory_clusters(cpm); cluster < total; cluster++)
        if (!files.counts[cluster] && !reserved.counts[cluster])
            space.free++;
    return space;
}

/* The block in which one of a cluster's sectors lies. */
static uint64_t block_of(const struct cpm *cpm, unsigned cluster, uint32_t offset)
{
    uint64_t start = (uint64_t)cluster * cpm->shape->cluster_size;
    return cpm_device_offset(cpm, start + offset) / BLOCK_SIZE;
}

static void mark_cluster(const struct cpm *cpm, struct scan *scan, unsigned cluster,
                         enum usage usage)
{
    for (uint32_t offset = 0; offset < cpm->shape->cluster_size; offset += SECTOR_SIZE)
        scan_mark(scan, block_of(cpm, cluster, offset), 1, usage);
}

static void mark_usage(const struct cpm *cpm, struct scan *scan, const struct claims *files)
{
    struct claims reserved = claims_of(cpm, SLOT_RESERVATION);
    scan_mark(scan, 0, cpm->shape->directory_start / BLOCK_SIZE, USAGE_SYSTEM);

    for (unsigned cluster = 0; cluster < first_wrapped(cpm->shape); cluster++)
        if (reserved.counts[cluster])
            mark_cluster(cpm, scan, cluster, USAGE_UNOWNED);

    for (unsigned cluster = 0; cluster < cpm->shape->clusters; cluster++)
        if (files->counts[cluster])
            mark_cluster(cpm, scan, cluster, USAGE_FILE);

    for (unsigned cluster = 0; cluster < cpm_directory_clusters(cpm); cluster++)
        mark_cluster(cpm, scan, cluster, USAGE_DIRECTORY);
}

/* These two return whether they found nothing, as a file gets only its first finding. */
static bool check_cluster(const struct node *node, struct scan *scan, const struct claims *files,
                          unsigned cluster)
{
    const struct cpm *cpm = cpm_of(node->volume);
    if (!cpm_is_data_cluster(cpm, cluster)) {
        scan_report(scan, FINDING_BAD_POINTER, node,
                    "it lists allocation block %u, which no file can have", cluster);
        return false;
    }
    if (files->counts[cluster] > 1) {
        scan_report(scan, FINDING_CROSS_LINK, node, "allocation block %u is listed more than once",
                    cluster);
        return false;
    }

    uint64_t start = (uint64_t)cluster * cpm->shape->cluster_size;
    for (uint32_t offset = 0; offset < cpm->shape->cluster_size; offset += SECTOR_SIZE) {
        uint64_t at = cpm_device_offset(cpm, start + offset);
        if (!device_holds(node->volume->device, at, SECTOR_SIZE)) {
            scan_report_missing(scan, node, at / BLOCK_SIZE);
            return false;
        }
    }
    return true;
}

static bool check_extent(const struct node *node, struct scan *scan, const struct claims *files,
                         unsigned slot)
{
    const struct cpm *cpm = cpm_of(node->volume);
    unsigned number = cpm_extent_number(cpm, slot);
    unsigned first;
    bool is_hidden = cpm_find_extent(cpm, slot, number, &first) && first != slot;

    for (unsigned i = 0; i < cpm_clusters_in_extent(cpm); i++) {
        unsigned cluster = cpm_cluster(cpm, slot, i);
        if (!cluster)
            continue;

        if (is_hidden) {
            scan_report(scan, FINDING_LOST_ENTRIES, node,
                        "it has two entries for extent %u, and only the first is read", number);
            return false;
        }
        if (!check_cluster(node, scan, files, cluster))
            return false;
    }
    return true;
}

static void check_file(const struct node *node, struct scan *scan, const struct claims *files)
{
    const struct cpm *cpm = cpm_of(node->volume);

    for (unsigned slot = 0; slot < cpm->shape->slots; slot++) {
        if (!cpm_is_of_file(cpm, slot, node->entry.place.location))
            continue;
        if (!check_extent(node, scan, files, slot))
            return;
    }
}

static void check_directory(const struct volume *volume, struct scan *scan)
{
    const struct cpm *cpm = cpm_of(volume);

    unsigned lost = 0;
    for (unsigned slot = 0; slot < cpm->shape->slots; slot++)
        if (cpm_slot_kind(cpm, slot) == SLOT_LOST)
            lost++;

    if (lost)
        scan_report(scan, FINDING_LOST_ENTRIES, volume->root,
                    "%u of the directory's entries cannot be read, or make no sense", lost);
}

void cpm_check(struct volume *volume, struct scan *scan)
{
    struct claims files = claims_of(cpm_of(volume), SLOT_EXTENT);

    mark_usage(cpm_of(volume), scan, &files);
    check_directory(volume, scan);
    FOR_EACH_NODE (node, volume->root)
        if (!node->is_folder)
            check_file(node, scan, &files);
}
