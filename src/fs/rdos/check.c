/* Who has each sector: the free space, and the check. Nothing is mended. */
#include "fs/rdos/rdos.h"

#include "volume/scan/scan.h"

/* For each sector, how many files cover it. */
struct claims {
    uint8_t counts[TRACKS * TRACK_SECTORS];
};

static struct claims claims_of(const struct rdos *rdos)
{
    struct claims claims = {0};

    for (unsigned slot = 0; slot < rdos->slots; slot++) {
        if (rdos_slot_kind(rdos, slot) != SLOT_FILE)
            continue;

        struct rdos_file file = rdos_file_in(rdos, slot);
        unsigned end = MIN(file.start + file.sectors, rdos_total_sectors(rdos));
        for (unsigned sector = file.start; sector < end; sector++)
            claims.counts[sector]++;
    }
    return claims;
}

struct space rdos_space(const struct volume *volume)
{
    const struct rdos *rdos = rdos_of(volume);
    struct claims claims = claims_of(rdos);

    struct space space = {.unit = SECTOR_SIZE, .total = rdos_total_sectors(rdos)};
    for (unsigned sector = 0; sector < space.total; sector++)
        if (!claims.counts[sector])
            space.free++;
    return space;
}

static void mark_usage(const struct rdos *rdos, struct scan *scan, const struct claims *claims)
{
    static const enum usage by_track[] = {USAGE_SYSTEM, USAGE_DIRECTORY, USAGE_FILE};

    for (unsigned sector = 0; sector < rdos_total_sectors(rdos); sector++) {
        size_t track = sector / rdos->layout->used_sectors;
        enum usage usage = by_track[MIN(track, COUNT(by_track) - 1)];
        if (claims->counts[sector])
            scan_mark(scan, rdos_sector_offset(rdos, sector) / BLOCK_SIZE, 1, usage);
    }
}

static void check_catalog(const struct volume *volume, struct scan *scan)
{
    const struct rdos *rdos = rdos_of(volume);

    unsigned lost = 0;
    for (unsigned slot = 0; slot < rdos->slots; slot++)
        if (rdos_slot_kind(rdos, slot) == SLOT_LOST)
            lost++;

    if (lost)
        scan_report(scan, FINDING_LOST_ENTRIES, volume->root,
                    "%u of the catalog's entries cannot be read, or make no sense", lost);
}

/* Reports only the first of the sectors that cannot be read. */
static void check_readable(const struct node *node, struct scan *scan, struct rdos_file file)
{
    const struct rdos *rdos = rdos_of(node->volume);
    unsigned needed = DIVIDE_UP(node->entry.size[DATA_FORK], SECTOR_SIZE);

    for (unsigned sector = file.start; sector < file.start + needed; sector++) {
        uint64_t at = rdos_sector_offset(rdos, sector);
        if (!device_holds(rdos->device, at, SECTOR_SIZE)) {
            scan_report_missing(scan, node, at / BLOCK_SIZE);
            return;
        }
    }
}

static void check_file(const struct node *node, struct scan *scan, const struct claims *claims)
{
    const struct rdos *rdos = rdos_of(node->volume);
    struct rdos_file file = rdos_file_in(rdos, node->entry.place.location);
    unsigned end = file.start + file.sectors;

    if (end > rdos_total_sectors(rdos)) {
        scan_report(scan, FINDING_BAD_RANGE, node, "it runs past the end of the disk");
        return;
    }
    if (file.length > file.sectors * SECTOR_SIZE)
        scan_report(scan, FINDING_LENGTH, node, "its length of %u is more than its %u sectors hold",
                    file.length, file.sectors);

    for (unsigned sector = file.start; sector < end; sector++) {
        if (claims->counts[sector] > 1) {
            scan_report(scan, FINDING_OVERLAP, node, "sector %u is also another file's", sector);
            break;
        }
    }
    check_readable(node, scan, file);
}

void rdos_check(struct volume *volume, struct scan *scan)
{
    struct claims claims = claims_of(rdos_of(volume));

    mark_usage(rdos_of(volume), scan, &claims);
    check_catalog(volume, scan);
    FOR_EACH_NODE (node, volume->root)
        if (!node->is_folder)
            check_file(node, scan, &claims);
}
