/* What the parts of the check share. A repair goes in this order: the bitmap, so that units can be
 * allocated; the trees, so that records can be added; and then the records. */
#pragma once

#include "fs/hfs/hfs.h"
#include "volume/scan/claims.h"

/* A record of the extents tree. */
struct group {
    uint8_t key[EXTENTS_KEY_SIZE], extents[EXTENT_RECORD_SIZE];
    const struct node *owner; /* NULL until a fork is found to lead to it */
};

/* An extent of a fork, and whether the fork can keep it. */
struct piece {
    struct extent extent;
    enum { SOUND, SHARED, OUTSIDE } state;
    const struct group *group; /* that it is the first of, or NULL */
};

/* A file to be given new extents. */
struct mend {
    struct node *node;
    struct buffer pieces[FORKS];
};

/* A node beside its ID, so that a sort or a search need not visit the nodes. */
struct numbered {
    uint32_t id;
    struct node *node;
};

struct survey {
    struct volume *volume;
    struct hfs *hfs;
    struct scan *scan;
    struct btree_survey trees[TREES];
    struct buffer by_id; /* a `struct numbered` for every node */
    bool has_shared_id;
    uint32_t highest_id;
    uint64_t present; /* the device's size, before a repair extends it */
    bool was_in_use;  /* before a repair clears the mark */

    /* check_extents.c */
    struct buffer groups; /* the extents tree's records, in order */
    struct claims claims; /* of the units; the root stands for the volume's own files */
    struct buffer mends;  /* the files that need new extents or a new ID */
};

/* Reports a finding, with the arguments of scan_report(). True if the caller is to mend it, and the
 * change has then begun. */
#define SHOULD_MEND(survey, ...)                 \
    (scan_report((survey)->scan, __VA_ARGS__) && \
     scan_step((survey)->scan, volume_begin_change((survey)->volume)))

/* The place in `by_id` of the first node that has an ID, or SIZE_MAX. */
size_t survey_index_of(const struct survey *survey, uint32_t id);

static inline struct node *survey_node(const struct survey *survey, size_t index)
{
    return BUFFER_ITEMS(&survey->by_id, struct numbered)[index].node;
}

static inline size_t survey_node_count(const struct survey *survey)
{
    return BUFFER_COUNT(&survey->by_id, struct numbered);
}

/* Whether a node has an ID that is another's, or is reserved. */
bool survey_needs_id(const struct survey *survey, const struct node *node);

static inline size_t group_count(const struct survey *survey)
{
    return BUFFER_COUNT(&survey->groups, struct group);
}

static inline struct group *group_at(const struct survey *survey, size_t index)
{
    return &BUFFER_ITEMS(&survey->groups, struct group)[index];
}

static inline size_t piece_count(const struct buffer *pieces)
{
    return BUFFER_COUNT(pieces, struct piece);
}

static inline struct piece *piece_at(const struct buffer *pieces, size_t index)
{
    return &BUFFER_ITEMS(pieces, struct piece)[index];
}

/* Records in the scan's map what the units from `start` up to `end` are used for. */
static inline void survey_mark(struct survey *survey, size_t start, size_t end, enum usage usage)
{
    const struct hfs *hfs = survey->hfs;
    scan_mark(survey->scan, hfs_unit_offset(hfs, (uint32_t)start) / BLOCK_SIZE,
              (uint64_t)(end - start) * hfs->unit_size / BLOCK_SIZE, usage);
}

/* Those below that return a bool fail only if the check cannot go on, and not for a finding. */

/* ---- check_extents.c ---- */

/* Finds the owner of each unit, mends the bitmap and the forks' sizes, and lists in `mends` the
 * files that need more than that. */
bool survey_extents(struct survey *survey);

/* ---- check_unowned.c ---- */

/* Reports the units that are marked used but have no claim, and frees them if it may. */
void survey_unowned(struct survey *survey);

/* ---- mend_extents.c ---- */

/* Checks for records of the extents tree that have no owner, and carries out `mends`. It needs
 * sound trees to mend anything. */
bool survey_mend_extents(struct survey *survey);

void mend_free(struct mend *mend);
void survey_free_mends(struct survey *survey);

/* ---- check_catalog.c ---- */

/* Checks the folders, the threads and the counts. It needs sound trees to mend anything. */
bool survey_catalog(struct survey *survey);
