/* Units that are marked used but belong to no file, and when it is safe to free them. */
#include "fs/hfs/survey.h"

/* Whether the header and some folder both count more than the catalog holds. */
static bool counts_show_loss(struct survey *survey)
{
    size_t files = 0;
    bool is_any_folder_short = false;

    FOR_EACH_NODE (node, survey->volume->root)
        if (!node->is_folder)
            files++;
    if (get_be32(SPAN(survey->hfs->mdb), MDB_FILES) <= files)
        return false;

    FOR_EACH_NODE (node, survey->volume->root) {
        struct btree_cursor record;
        if (!node->is_folder || hfs_is_lost(node) || !hfs_find_record(node, &record))
            continue;
        if (get_be16(record.data, FOLDER_VALENCE) > node_child_count(node))
            is_any_folder_short = true;
    }
    return is_any_folder_short;
}

/* Units that no file owns may be all that is left of one whose record was lost, now or before an
 * earlier repair. They go unasked only where Mac OS would free them too: on a sound volume that was
 * not put away, and has no bad blocks set aside. */
static bool may_free_unowned(const struct survey *survey)
{
    const struct scan *scan = survey->scan;
    bool may_be_bad = get_be16(SPAN(survey->hfs->mdb), MDB_ATTRIBUTES) & VOLUME_HAS_BAD_BLOCKS;

    if (!scan->repair)
        return false;
    if (scan->free_unowned)
        return true;
    return survey->was_in_use && !scan->was_damaged && !may_be_bad;
}

/* The first unit from `unit` on that is marked used and has no owner, or else the count of units.
 */
static uint32_t next_unowned(const struct survey *survey, uint32_t unit)
{
    const struct hfs *hfs = survey->hfs;

    while (unit < hfs->units) {
        bool whole_byte_agrees =
            unit % 8 == 0 && hfs->bitmap[unit / 8] == survey->claims.bits[unit / 8];
        if (whole_byte_agrees) {
            unit += 8;
            continue;
        }

        if (get_bit(SPAN(hfs->bitmap), unit) && !is_claimed(&survey->claims, unit))
            return unit;
        unit++;
    }
    return hfs->units;
}

void survey_unowned(struct survey *survey)
{
    struct hfs *hfs = survey->hfs;
    struct scan *scan = survey->scan;

    uint32_t first = next_unowned(survey, 0);
    if (hfs->lacks_bitmap || first >= hfs->units)
        return;

    bool shows_loss = counts_show_loss(survey);
    bool frees = may_free_unowned(survey) && !shows_loss;
    uint32_t count = 0;
    for (uint32_t unit = first; unit < hfs->units; unit = next_unowned(survey, unit + 1)) {
        count++;
        survey_mark(survey, unit, unit + 1, USAGE_UNOWNED);
        if (frees && scan_step(scan, volume_begin_change(survey->volume)))
            hfs_mark(hfs, (struct extent){unit, 1}, false);
    }

    scan_report(scan, FINDING_UNOWNED, survey->volume->root,
                "%u blocks, from block %u, are marked used but belong to no file", count, first);

    /* A Macintosh that has the volume may not have written its counts yet. */
    if (shows_loss && !survey->was_in_use)
        scan_report(scan, FINDING_LOST_ENTRIES, survey->volume->root,
                    "the catalog has lost files: they are still counted, and their blocks in use");
}
