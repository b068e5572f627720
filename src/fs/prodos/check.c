/* The ProDOS check: the order of its passes. */
#include "fs/prodos/survey.h"

enum {
    SPARE_INDEX_READS = 1024, /* in a pass, beyond one for each block */
    MOST_DIRECTORY_SEARCHES = 8,
};

static void survey_pascal_area(struct survey *survey, const struct node *area)
{
    uint32_t key;
    if (!scan_step(survey->scan, prodos_key_block(area, &key)))
        return;

    uint32_t total = prodos_of(survey->volume)->total_blocks;
    uint32_t end = key + area->entry.blocks;
    if (area->broken || end > total)
        scan_report(survey->scan, FINDING_BAD_AREA, area,
                    "the table of Pascal volumes at block %u is damaged", key);
    if (area->broken && !node_child_count(area))
        return;

    bool is_reported = false;
    for (uint32_t block = key; block < MIN(end, total); block++) {
        const struct node *other = survey_claim(survey, block, area, USAGE_FILE);
        if (other && !is_reported) {
            survey_report_cross_link(survey, area, block, other);
            is_reported = true;
        }
    }
}

static void survey_directories(struct survey *survey)
{
    FOR_EACH_NODE (node, survey->volume->root) {
        if (node->volume != survey->volume)
            continue;
        if (node->is_folder && !node->sealed)
            survey_directory(survey, node);
    }
}

static void survey_files(struct survey *survey)
{
    FOR_EACH_NODE (node, survey->volume->root) {
        if (node->volume != survey->volume)
            continue;
        if (node->sealed)
            survey_pascal_area(survey, node);
        else if (!node->is_folder)
            survey_file(survey, node);
    }
}

/* It is the system's, unless a file has it or the bitmap gives it away. */
static void claim_second_boot_block(struct survey *survey, bool has_bitmap)
{
    bool is_spare = has_bitmap && prodos_is_free(survey->volume, FIRST_USABLE_BLOCK);
    if (!is_spare && !is_claimed(&survey->claims, FIRST_USABLE_BLOCK))
        survey_claim(survey, FIRST_USABLE_BLOCK, survey->volume->root, USAGE_SYSTEM);
}

static void survey_all(struct survey *survey)
{
    survey_claim(survey, 0, survey->volume->root, USAGE_SYSTEM);

    /* Directories claim first, so that it is a file that yields when both want a block. */
    survey_directories(survey);
    bool has_bitmap = survey_claim_bitmap(survey);
    survey_files(survey);
    claim_second_boot_block(survey, has_bitmap);

    if (has_bitmap)
        survey_bitmap(survey);
    else
        survey_lost_bitmap(survey);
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
    uint32_t index_budget = total + SPARE_INDEX_READS;
    struct survey survey = {
        .volume = volume,
        .scan = scan,
        .present_bytes = volume->device->size,
        .index_budget = index_budget,
        .searches_left = MOST_DIRECTORY_SEARCHES,
    };

    if (scan_step(scan, claims_start(&survey.claims, total, volume->error)))
        survey_all(&survey);

    bool can_mend = !survey.incomplete && !scan->failed;
    if (survey.needs_mending && can_mend) {
        survey.index_budget = index_budget;
        mend_all(&survey);
    }
    claims_free(&survey.claims);
}
