/* Comparing the bitmap with the claims, and building it anew from them. */
#include "fs/prodos/survey.h"

/* The bitmap fills its last block, so it has bits past the end of the volume. */
static uint32_t bitmap_bits(const struct prodos *prodos)
{
    return prodos_bitmap_blocks(prodos->total_blocks) * BLOCKS_PER_BITMAP_BLOCK;
}

bool survey_claim_bitmap(struct survey *survey)
{
    const struct prodos *prodos = prodos_of(survey->volume);
    if (!prodos->has_bitmap)
        return false;

    uint32_t first = prodos->bitmap_block;
    uint32_t end = first + prodos_bitmap_blocks(prodos->total_blocks);
    for (uint32_t block = first; block < end; block++)
        if (is_claimed(&survey->claims, block))
            return false;

    for (uint32_t block = first; block < end; block++)
        survey_claim(survey, block, survey->volume->root, USAGE_SYSTEM);
    return true;
}

/* ---- A bitmap that is there ---- */

/* The first block from `block` on that is both claimed and free, or neither; or else the volume's
 * end. */
static uint32_t next_mismatch(const struct survey *survey, uint32_t block)
{
    const struct prodos *prodos = prodos_of(survey->volume);

    while (block < prodos->total_blocks) {
        bool byte_agrees =
            (survey->claims.bits[block / 8] ^ prodos->bitmap[block / 8]) == UINT8_MAX;
        if (byte_agrees)
            block += 8 - block % 8;
        else if (is_claimed(&survey->claims, block) != prodos_is_free(survey->volume, block))
            block++;
        else
            return block;
    }
    return prodos->total_blocks;
}

static void check_used_blocks(struct survey *survey)
{
    struct volume *volume = survey->volume;
    uint32_t total = prodos_of(volume)->total_blocks;
    const struct node *reported = NULL;

    for (uint32_t block = next_mismatch(survey, 0); block < total;
         block = next_mismatch(survey, block + 1)) {
        const struct node *owner = first_claimant(&survey->claims, block);
        if (!owner)
            continue;

        if (owner != reported)
            scan_report(survey->scan, FINDING_MARKED_FREE, owner,
                        "block %u is in use but marked free, so a new file would overwrite it",
                        block);
        reported = owner;

        if (survey->scan->repair && survey_begin_repair(survey))
            prodos_set_free(volume, block, false);
    }
}

static void check_unused_blocks(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct scan *scan = survey->scan;
    bool should_free = scan->repair && scan->free_unowned && !survey->incomplete;
    uint32_t total = prodos_of(volume)->total_blocks;
    uint32_t count = 0;
    uint32_t first = 0;

    for (uint32_t block = next_mismatch(survey, 0); block < total;
         block = next_mismatch(survey, block + 1)) {
        if (is_claimed(&survey->claims, block))
            continue;

        if (count == 0)
            first = block;
        count++;
        scan_mark(scan, block, 1, USAGE_UNOWNED);

        if (should_free && survey_begin_repair(survey))
            prodos_set_free(volume, block, true);
    }

    if (count > 0)
        scan_report(scan, FINDING_UNOWNED, volume->root,
                    "%u blocks, from block %u, are marked used but belong to no file; they may "
                    "hold another system's data",
                    count, first);
}

static void check_bits_past_end(struct survey *survey)
{
    struct volume *volume = survey->volume;
    uint32_t end = bitmap_bits(prodos_of(volume));

    uint32_t first_free = prodos_of(volume)->total_blocks;
    while (first_free < end && !prodos_is_free(volume, first_free))
        first_free++;
    if (first_free == end)
        return;

    if (!FOUND(survey, FINDING_HEADER, volume->root,
               "block %u, past the end of the volume, is marked free", first_free))
        return;
    for (uint32_t block = first_free; block < end; block++)
        prodos_set_free(volume, block, false);
}

void survey_bitmap(struct survey *survey)
{
    check_used_blocks(survey);
    check_unused_blocks(survey);
    check_bits_past_end(survey);
}

/* ---- One that is lost ---- */

/* Finds the first `length` neighbouring blocks that nothing claims, within the image. */
static bool find_unclaimed_run(const struct survey *survey, uint32_t length, uint32_t *start)
{
    const struct volume *volume = survey->volume;
    uint64_t limit = MIN(prodos_of(volume)->total_blocks, volume->device->size / BLOCK_SIZE);

    *start = 0;
    for (uint32_t block = 0; block < limit && block < *start + length; block++)
        if (is_claimed(&survey->claims, block))
            *start = block + 1;
    return *start + length <= limit;
}

static void rebuild_bitmap(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct prodos *prodos = prodos_of(volume);
    uint32_t length = prodos_bitmap_blocks(prodos->total_blocks);
    uint32_t start;
    if (!find_unclaimed_run(survey, length, &start)) {
        survey->incomplete = true;
        return;
    }

    prodos->bitmap_block = start;
    prodos->has_bitmap = true;
    for (uint32_t part = 0; part < length; part++)
        prodos->dirty_bitmap_parts |= 1U << part;
    survey_claim_bitmap(survey);

    for (uint32_t block = 0; block < bitmap_bits(prodos); block++) {
        bool is_free = block < prodos->total_blocks && !is_claimed(&survey->claims, block);
        prodos_set_free(volume, block, is_free);
    }

    uint32_t pointer = location_of(VOLUME_DIRECTORY_BLOCK, 0) + VOLUME_BITMAP;
    scan_step(survey->scan, prodos_write_word(volume, pointer, start));
}

void survey_lost_bitmap(struct survey *survey)
{
    struct volume *volume = survey->volume;
    if (!FOUND(survey, FINDING_BAD_BITMAP, volume->root,
               "the free-block bitmap cannot be at block %u, where the header puts it",
               prodos_of(volume)->bitmap_block))
        return;

    if (!survey->incomplete)
        rebuild_bitmap(survey);
}
