/* The ProDOS check: the order of its passes, and the bitmap. */
#include "fs/prodos/survey.h"

#include <stdlib.h>

bool survey_begin_repair(struct survey *survey)
{
    return scan_step(survey->scan, volume_begin_change(survey->volume));
}

bool survey_has_block(struct survey *survey, uint32_t block)
{
    return block_offset(block + 1) <= survey->present_bytes &&
           device_holds(survey->volume->device, block_offset(block), BLOCK_SIZE);
}

const struct node *survey_claim(struct survey *survey, uint32_t block, const struct node *node,
                                enum usage usage)
{
    struct claim *claim = &survey->claims[block];
    scan_mark(survey->scan, block, 1, usage);
    if (claim->count++)
        return claim->first;
    claim->first = node;
    return NULL;
}

void survey_report_cross_link(struct survey *survey, const struct node *node, uint32_t block,
                              const struct node *other)
{
    const char *name = other == survey->volume->root ? "the volume's own structure"
                       : other == node               ? "another part of the same file"
                                                     : node_name(other);
    survey->needs_mending |=
        FOUND(survey, FINDING_CROSS_LINK, node, "block %u also belongs to %.100s", block, name);
}

static void survey_pascal_area(struct survey *survey, const struct node *area)
{
    uint32_t total = prodos_of(survey->volume)->total_blocks;
    uint32_t key;
    bool reported = false;
    if (!scan_step(survey->scan, prodos_key_block(area, &key)))
        return;
    if (area->broken || key + area->entry.blocks > total)
        scan_report(survey->scan, FINDING_BAD_AREA, area,
                    "the table of Pascal volumes at block %u is damaged", key);
    if (area->broken && !node_child_count(area))
        return;
    for (uint32_t block = key; block < MIN(key + area->entry.blocks, total); block++) {
        const struct node *other = survey_claim(survey, block, area, USAGE_FILE);
        if (other && !reported)
            survey_report_cross_link(survey, area, block, other);
        reported |= other != NULL;
    }
}

/* Returns whether the bitmap is where it can be: readable, and in no directory's blocks. */
static bool claim_bitmap(struct survey *survey)
{
    const struct prodos *prodos = prodos_of(survey->volume);
    uint32_t first = prodos->bitmap_block;
    uint32_t end = first + prodos_bitmap_blocks(prodos->total_blocks);
    bool sound = prodos->has_bitmap;
    for (uint32_t block = first; sound && block < end; block++)
        sound = survey->claims[block].count == 0;
    for (uint32_t block = first; sound && block < end; block++)
        survey_claim(survey, block, survey->volume->root, USAGE_SYSTEM);
    return sound;
}

/* Builds a bitmap from the claims, in the first place that nothing claims. */
static void rebuild_bitmap(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct prodos *prodos = prodos_of(volume);
    uint32_t length = prodos_bitmap_blocks(prodos->total_blocks);
    uint32_t limit = (uint32_t)MIN(prodos->total_blocks, volume->device->size / BLOCK_SIZE);
    uint32_t start = 0;
    for (uint32_t block = 0; block < limit && block < start + length; block++)
        if (survey->claims[block].count)
            start = block + 1;
    if (start + length > limit) {
        survey->incomplete = true;
        return;
    }
    prodos->bitmap_block = start;
    prodos->has_bitmap = true;
    for (uint32_t part = 0; part < length; part++)
        prodos->dirty_bitmap_parts |= 1U << part;
    claim_bitmap(survey);
    for (uint32_t block = 0; block < length * BLOCKS_PER_BITMAP_BLOCK; block++)
        prodos_set_free(volume, block,
                        block < prodos->total_blocks && !survey->claims[block].count);
    uint8_t pointer[2];
    put_le16(SPAN(pointer), 0, start);
    scan_step(survey->scan,
              device_write(volume->device, location_of(VOLUME_DIRECTORY_BLOCK, 0) + VOLUME_BITMAP,
                           SPAN(pointer)));
}

static void check_used_blocks(struct survey *survey)
{
    struct volume *volume = survey->volume;
    const struct node *reported = NULL;
    for (uint32_t block = 0; block < prodos_of(volume)->total_blocks; block++) {
        const struct claim *claim = &survey->claims[block];
        if (!claim->count || !prodos_is_free(volume, block))
            continue;
        if (claim->first != reported)
            scan_report(survey->scan, FINDING_MARKED_FREE, claim->first,
                        "block %u is in use but marked free, so a new file would overwrite it",
                        block);
        reported = claim->first;
        if (survey->scan->repair && survey_begin_repair(survey))
            prodos_set_free(volume, block, false);
    }
}

static void check_unused_blocks(struct survey *survey)
{
    struct volume *volume = survey->volume;
    uint32_t total = prodos_of(volume)->total_blocks;
    bool free_them = survey->scan->repair && survey->scan->free_unowned && !survey->incomplete;
    uint32_t count = 0;
    uint32_t first = 0;
    for (uint32_t block = total; block-- > 0;) {
        if (survey->claims[block].count || prodos_is_free(volume, block))
            continue;
        count++;
        first = block;
        scan_mark(survey->scan, block, 1, USAGE_UNOWNED);
        if (free_them && survey_begin_repair(survey))
            prodos_set_free(volume, block, true);
    }
    if (count)
        scan_report(
            survey->scan, FINDING_UNOWNED, volume->root,
            "%u blocks, from block %u, are marked used but belong to no file; they may hold "
            "another system's data",
            count, first);

    uint32_t end = prodos_bitmap_blocks(total) * BLOCKS_PER_BITMAP_BLOCK;
    uint32_t block = total;
    while (block < end && !prodos_is_free(volume, block))
        block++;
    if (block < end && FOUND(survey, FINDING_HEADER, volume->root,
                             "block %u, past the end of the volume, is marked free", block))
        for (; block < end; block++)
            prodos_set_free(volume, block, false);
}

static void survey_all(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct node *root = volume->root;
    survey_claim(survey, 0, root, USAGE_SYSTEM);

    /* Directories claim first, so that it is a file that yields when both want a block. */
    FOR_EACH_NODE (node, root)
        if (node->volume == volume && node->is_folder && !node->sealed)
            survey_directory(survey, node);
    bool has_bitmap = claim_bitmap(survey);
    FOR_EACH_NODE (node, root) {
        if (node->volume == volume && node->sealed)
            survey_pascal_area(survey, node);
        else if (node->volume == volume && !node->is_folder)
            survey_file(survey, node);
    }

    bool is_spare = has_bitmap && prodos_is_free(volume, FIRST_USABLE_BLOCK);
    if (!survey->claims[FIRST_USABLE_BLOCK].count && !is_spare)
        survey_claim(survey, FIRST_USABLE_BLOCK, root, USAGE_SYSTEM);

    if (has_bitmap) {
        check_used_blocks(survey);
        check_unused_blocks(survey);
    } else if (FOUND(survey, FINDING_BAD_BITMAP, root,
                     "the free-block bitmap cannot be at block %u, where the header puts it",
                     prodos_of(volume)->bitmap_block) &&
               !survey->incomplete) {
        rebuild_bitmap(survey);
    }
}

static void mend_all(struct survey *survey)
{
    survey->mending = true;
    FOR_EACH_NODE (node, survey->volume->root) {
        if (node->volume != survey->volume || node->sealed)
            continue;
        if (node->is_folder)
            survey_replace_directory(survey, node);
        else
            survey_file(survey, node);
    }
}

void prodos_check(struct volume *volume, struct scan *scan)
{
    uint32_t total = prodos_of(volume)->total_blocks;
    uint32_t budget = total + 1024;
    struct survey survey = {.volume = volume,
                            .scan = scan,
                            .claims = calloc(total, sizeof(struct claim)),
                            .present_bytes = volume->device->size,
                            .index_budget = budget,
                            .searches_left = 8};
    if (!survey.claims) {
        scan_step(scan, fail_memory(volume->error));
        return;
    }
    survey_all(&survey);
    survey.index_budget = budget;
    if (survey.needs_mending && !survey.incomplete && !scan->failed)
        mend_all(&survey);
    free(survey.claims);
}
