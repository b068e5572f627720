/* Giving a file extents of its own, and clearing away those that no file leads to. */
#include "fs/hfs/survey.h"

static size_t mend_count(const struct survey *survey)
{
    return BUFFER_COUNT(&survey->mends, struct mend);
}

static struct mend *mend_at(const struct survey *survey, size_t index)
{
    return &BUFFER_ITEMS(&survey->mends, struct mend)[index];
}

static uint64_t shared_units(const struct buffer *list)
{
    uint64_t units = 0;
    for (size_t i = 0; i < piece_count(list); i++)
        if (piece_at(list, i)->state == SHARED)
            units += piece_at(list, i)->extent.count;
    return units;
}

/* A gap becomes zeros if something follows it and there is room. Otherwise the fork ends there. */
static size_t pieces_to_keep(const struct buffer *list, uint64_t spare_units)
{
    size_t count = 0;
    uint64_t zeros = 0;

    for (size_t i = 0; i < piece_count(list) && zeros <= spare_units; i++) {
        if (piece_at(list, i)->state == OUTSIDE)
            zeros += piece_at(list, i)->extent.count;
        else
            count = i + 1;
    }
    return count;
}

/* Adds new units in place of a piece: a copy of one that is shared, or else zeros. */
static bool append_copy(const struct hfs_fork *fork, const struct piece *piece)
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

        if (is_there && !device_read(volume->device, source + done, SPAN(block)))
            return false;
        if (!hfs_fork_write(fork, start + done, SPAN(block)))
            return false;
    }
    return true;
}

static bool append_piece(const struct hfs_fork *fork, const struct piece *piece)
{
    if (piece->state == SOUND)
        return hfs_fork_append(fork, piece->extent);
    return append_copy(fork, piece);
}

static bool remove_group(const struct survey *survey, const struct group *group)
{
    return btree_remove(&survey->hfs->trees[EXTENTS_TREE], SPAN(group->key));
}

/* Takes all of a fork's extents from it, and gives them back one by one. */
static bool mend_fork(const struct survey *survey, struct span record, enum fork which,
                      const struct buffer *list, uint64_t spare_units)
{
    struct hfs_fork fork = hfs_fork_of_file(survey->volume, record, which);

    for (size_t i = 0; i < piece_count(list); i++) {
        const struct group *group = piece_at(list, i)->group;
        if (group && !remove_group(survey, group))
            return false;
    }
    span_clear(fork.first);
    span_clear(fork.room);

    size_t kept = pieces_to_keep(list, spare_units);
    for (size_t i = 0; i < kept; i++)
        if (!append_piece(&fork, piece_at(list, i)))
            return false;

    uint32_t size = get_be32(record, size_field(which));
    put_be32(record, size_field(which), MIN(size, get_be32(fork.room, 0)));
    return true;
}

/* With no room for copies, the file stays as it is, and so does the finding. */
static bool mend_file(const struct survey *survey, const struct mend *mend)
{
    uint64_t copied = 0;
    for (enum fork which = DATA_FORK; which < FORKS; which++)
        copied += shared_units(&mend->pieces[which]);
    if (copied && copied >= survey->hfs->free_units)
        return true;

    struct btree_cursor record;
    if (!hfs_find_record(mend->node, &record))
        return false;

    uint32_t id = mend->node->entry.place.id;
    if (survey_needs_id(survey, mend->node) && !hfs_new_id(survey->volume, &id))
        return false;
    put_be32(record.data, FILE_ID, id);

    uint64_t spare_units = (survey->hfs->free_units - copied) / FORKS;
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
    bool mend = SHOULD_MEND(survey, is_risky ? FINDING_BROKEN_CHAIN : FINDING_LINK, node,
                            "the extents file has a record for ID %u that nothing leads to", id);
    if (!mend)
        return true;
    return remove_group(survey, group);
}

bool survey_mend_extents(struct survey *survey)
{
    for (size_t i = 0; i < group_count(survey); i++)
        if (!group_at(survey, i)->owner && !check_leftover(survey, group_at(survey, i)))
            return false;

    for (size_t i = 0; i < mend_count(survey); i++)
        if (!mend_file(survey, mend_at(survey, i)))
            return false;
    return true;
}

void mend_free(struct mend *mend)
{
    for (enum fork which = DATA_FORK; which < FORKS; which++)
        buffer_free(&mend->pieces[which]);
}

void survey_free_mends(struct survey *survey)
{
    for (size_t i = 0; i < mend_count(survey); i++)
        mend_free(mend_at(survey, i));
    buffer_free(&survey->mends);
}
