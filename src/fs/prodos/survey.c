#include "fs/prodos/survey.h"

bool survey_begin_repair(struct survey *survey)
{
    return scan_step(survey->scan, volume_begin_change(survey->volume));
}

bool survey_found_missing(struct survey *survey, const struct node *node, uint32_t block)
{
    if (!scan_report_missing(survey->scan, node, block))
        return false;
    return survey_begin_repair(survey);
}

bool survey_load(struct survey *survey, const struct node *node, struct prodos_file *file)
{
    return scan_step(survey->scan, prodos_file_load(node, file));
}

bool survey_save(struct survey *survey, struct prodos_file *file)
{
    return scan_step(survey->scan, prodos_file_save(file));
}

void survey_write_block(struct survey *survey, uint32_t block, struct span bytes)
{
    scan_step(survey->scan, prodos_write_block(survey->volume, block, bytes));
}

bool survey_has_block(struct survey *survey, uint32_t block)
{
    if (block_offset(block + 1) > survey->present_bytes)
        return false;
    return device_holds(survey->volume->device, block_offset(block), BLOCK_SIZE);
}

const struct node *survey_claim(struct survey *survey, uint32_t block, const struct node *node,
                                enum usage usage)
{
    const struct node *earlier = first_claimant(&survey->claims, block);

    scan_mark(survey->scan, block, 1, usage);
    claim_add(&survey->claims, block, node);
    return earlier;
}

static const char *describe_other_owner(const struct node *node, const struct node *other)
{
    if (other == node->volume->root)
        return "the volume's own structure";
    if (other == node)
        return "another part of the same file";
    return node_name(other);
}

void survey_report_cross_link(struct survey *survey, const struct node *node, uint32_t block,
                              const struct node *other)
{
    const char *owner = describe_other_owner(node, other);
    if (FOUND(survey, FINDING_CROSS_LINK, node, "block %u also belongs to %.100s", block, owner))
        survey->needs_mending = true;
}
