/* Giving a file extents of its own, and clearing away those that no file leads to. */
#include "fs/hfs/survey.h"

static struct piece *pieces_of(const struct buffer *list)
{
    return BUFFER_ITEMS(list, struct piece);
}

static size_t piece_count(const struct buffer *list)
{
    return BUFFER_COUNT(list, struct piece);
}

static uint64_t shared_units(const struct buffer *list)
{
    uint64_t units = 0;
    for (size_t i = 0; i < piece_count(list); i++)
        units += pieces_of(list)[i].state == SHARED ? pieces_of(list)[i].extent.count : 0;
    return units;
}

/* A gap becomes zeros if something follows it and there is room. Otherwise the fork ends there. */
static size_t pieces_to_keep(const struct buffer *list, uint64_t spare_units)
{
    size_t count = 0;
    uint64_t zeros = 0;
    for (size_t i = 0; i < piece_count(list) && zeros <= spare_units; i++) {
        if (pieces_of(list)[i].state == OUTSIDE)
            zeros += pieces_of(list)[i].extent.count;
        else
            count = i + 1;
    }
    return count;
}

static bool replace(const struct hfs_fork *fork, const struct piece *piece)
{
    struct volume *volume = fork->volume;
    const struct hfs *hfs = hfs_of(volume);
    uint64_t start = get_be32(fork->room, 0);
    uint64_t size = (uint64_t)piece->extent.count * hfs->unit_size;
    uint64_t source = hfs_unit_offset(hfs, piece->extent.start);
    if (!hfs_fork_extend(fork, start + size))
        return false;
    for (uint64_t done = 0; done < size; done += BLOCK_SIZE) {
        uint8_t block[BLOCK_SIZE] = {0};
        bool is_there =
            piece->state == SHARED && device_holds(volume->device, source + done, BLOCK_SIZE);
        if ((is_there && !device_read(volume->device, source + done, SPAN(block))) ||
            !hfs_fork_write(fork, start + done, SPAN(block)))
            return false;
    }
    return true;
}

static bool remove_group(const struct survey *survey, const struct group *group)
{
    return !group || btree_remove(&survey->hfs->trees[EXTENTS_TREE], SPAN(group->key));
}

static bool mend_fork(const struct survey *survey, struct span record, enum fork which,
                      const struct buffer *list, uint64_t spare_units)
{
    struct hfs_fork fork = hfs_fork_of_file(survey->volume, record, which);
    for (size_t i = 0; i < piece_count(list); i++)
        if (!remove_group(survey, pieces_of(list)[i].group))
            return false;
    span_clear(fork.first);
    span_clear(fork.room);
    for (size_t i = 0, count = pieces_to_keep(list, spare_units); i < count; i++) {
        const struct piece *piece = &pieces_of(list)[i];
        if (piece->state == SOUND ? !hfs_fork_append(&fork, piece->extent) : !replace(&fork, piece))
            return false;
    }
    put_be32(record, size_field(which),
             MIN(get_be32(record, size_field(which)), get_be32(fork.room, 0)));
    return true;
}

/* With no room for copies, the file stays as it is, and so does the finding. */
static bool mend_file(const struct survey *survey, const struct mend *mend)
{
    struct btree_cursor record;
    uint32_t id = mend->node->entry.place.id;
    uint64_t copied = 0;
    for (enum fork which = DATA_FORK; which < FORKS; which++)
        copied += shared_units(&mend->pieces[which]);
    if (copied && copied >= survey->hfs->free_units)
        return true;
    uint64_t spare_units = (survey->hfs->free_units - copied) / FORKS;
    if (!hfs_find_record(mend->node, &record) ||
        (survey_needs_id(survey, mend->node) && !hfs_new_id(survey->volume, &id)))
        return false;
    put_be32(record.data, FILE_ID, id);
    for (enum fork which = DATA_FORK; which < FORKS; which++)
        if (!mend_fork(survey, record.data, which, &mend->pieces[which], spare_units))
            return false;
    return btree_put_back(hfs_catalog(survey->volume), &record);
}

/* One that bears the ID of a file could be taken for a part of it. */
static bool check_leftover(struct survey *survey, const struct group *group)
{
    uint32_t id = get_be32(SPAN(group->key), KEY_ID);
    size_t index = survey_index_of(survey, id);
    struct node *node = index == SIZE_MAX ? survey->volume->root : survey_node(survey, index);
    bool is_risky = !node->is_folder || id == EXTENTS_ID + CATALOG_TREE;
    return !FOUND(survey, is_risky ? FINDING_BROKEN_CHAIN : FINDING_LINK, node,
                  "the extents file has a record for ID %u that nothing leads to", id) ||
           remove_group(survey, group);
}

bool survey_mend_extents(struct survey *survey)
{
    for (size_t i = 0; i < group_count(survey); i++)
        if (!group_at(survey, i)->owner && !check_leftover(survey, group_at(survey, i)))
            return false;
    for (size_t i = 0; i < BUFFER_COUNT(&survey->mends, struct mend); i++)
        if (!mend_file(survey, &BUFFER_ITEMS(&survey->mends, struct mend)[i]))
            return false;
    return true;
}

void survey_free_mends(struct survey *survey)
{
    for (size_t i = 0; i < BUFFER_COUNT(&survey->mends, struct mend); i++)
        for (enum fork which = DATA_FORK; which < FORKS; which++)
            buffer_free(&BUFFER_ITEMS(&survey->mends, struct mend)[i].pieces[which]);
    buffer_free(&survey->mends);
}
