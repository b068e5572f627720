/* What the parts of the check share. A repair goes in this order: the bitmap, so that units can be
 * allocated; the trees, so that records can be added; and then the records. */
#pragma once

#include "fs/hfs/hfs.h"

/* A record of the extents tree. */
struct group {
    uint8_t key[EXTENTS_KEY_SIZE], extents[EXTENT_RECORD_SIZE];
    const struct node *owner;
};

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

struct survey {
    struct volume *volume;
    struct hfs *hfs;
    struct scan *scan;
    struct btree_survey trees[TREES];
    struct buffer by_id; /* every node */
    uint32_t highest_id;
    uint64_t present; /* the device's size, before a repair extends it */
    bool was_in_use;  /* before a repair clears the mark */

    /* check_extents.c */
    struct buffer groups; /* the extents tree's records, in order */
    struct buffer owners; /* a node for each unit; the root stands for the volume's own files */
    struct buffer mends;  /* the files that need new extents or a new ID */
    uint8_t owned[BITMAP_SIZE];
};

#define FOUND(survey, ...)                       \
    (scan_report((survey)->scan, __VA_ARGS__) && \
     scan_step((survey)->scan, volume_begin_change((survey)->volume)))

/* The place in `by_id` of the first node that has an ID, or SIZE_MAX. */
size_t survey_index_of(const struct survey *survey, uint32_t id);

static inline struct node *survey_node(const struct survey *survey, size_t index)
{
    return BUFFER_ITEMS(&survey->by_id, struct node *)[index];
}

static inline size_t survey_node_count(const struct survey *survey)
{
    return BUFFER_COUNT(&survey->by_id, struct node *);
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

/* check_extents.c */
bool survey_extents(struct survey *survey);

/* mend_extents.c and check_catalog.c. These need sound trees to mend anything. */
bool survey_mend_extents(struct survey *survey);
void survey_free_mends(struct survey *survey);
bool survey_catalog(struct survey *survey);
