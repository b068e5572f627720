/* The consistency scan, which guards every writable open and is also `orchardfs check`.
 * docs/check.md lists each finding with its grade and its repair. */
#pragma once

#include "volume/volume.h"

enum finding_kind {
    FINDING_CROSS_LINK,
    FINDING_MARKED_FREE,
    FINDING_BAD_POINTER,
    FINDING_BROKEN_CHAIN,
    FINDING_LOST_DIRECTORY,
    FINDING_LOST_ENTRIES,
    FINDING_TOO_DEEP,
    FINDING_BAD_BITMAP,
    FINDING_BAD_STORAGE,
    FINDING_BAD_AREA,
    FINDING_BAD_RANGE,
    FINDING_OVERLAP,
    FINDING_CUT_SHORT,
    FINDING_BAD_SECTOR,
    FINDING_FILE_NUMBER,
    FINDING_LOST_HEADER,
    FINDING_BAD_TREE,
    FINDING_BAD_THREAD,
    FINDING_MISPLACED,
    FINDING_DOUBTFUL_JOURNAL,
    FINDING_STALE_JOURNAL,
    FINDING_UNREADABLE_JOURNAL,
    FINDING_AT_STAKE, /* a fork for whose sake a repair was refused */

    FIRST_NOTE, /* those before are damage: they put data at risk */
    FINDING_UNOWNED = FIRST_NOTE,
    FINDING_COUNT,
    FINDING_LINK,
    FINDING_HEADER,
    FINDING_LENGTH,
    FINDING_PAST_END,
    FINDING_SPARSE_START,
    FINDING_TWIN,
    FINDING_BAD_NAME,
    FINDING_DECORATION,
    FINDING_DISORDER,
    FINDING_EMPTY_FILE,
    FINDING_UNFINISHED,
    FINDING_IN_USE,
    FINDING_SHORT_IMAGE,
    FINDING_SPARE_SECTOR,
    FINDING_CHECKSUM,
    FINDING_JOURNAL,
    FINDING_KINDS,
};

struct finding {
    enum finding_kind kind;
    char *path;
    char *message;
    bool mended;
    bool in_folder;
    bool found_owners; /* unowned blocks were not freed, but turned out to be in use */
    uint64_t had, has; /* the file's bytes or the folder's entries, before and after a repair */
};

/* What a block is used for. */
enum usage { USAGE_FREE, USAGE_SYSTEM, USAGE_DIRECTORY, USAGE_FILE, USAGE_UNOWNED, USAGE_LOST };

/* Start with a zeroed one. */
struct scan {
    bool repair; /* mend the disk, in the open transaction. The tree is stale afterwards. */
    bool free_unowned;
    bool was_damaged;     /* before the repair began */
    bool is_unfinished;   /* the repair must load the volume again before it can go on */
    struct buffer *usage; /* if not NULL, gets an `enum usage` byte for each block */

    struct buffer findings; /* the first thousand of each grade */
    size_t damage, notes;
    bool failed; /* the scan or the repair could not be finished; see the image's error */
};

/* Adds a volume's findings to the scan. A repair mends them instead, and only counts them. */
void scan_volume(struct volume *volume, struct scan *scan);

void scan_free(struct scan *scan);

/* How many findings were kept, which may be fewer than were counted. */
static inline size_t scan_count(const struct scan *scan)
{
    return BUFFER_COUNT(&scan->findings, struct finding);
}

static inline struct finding *scan_finding(const struct scan *scan, size_t index)
{
    return &BUFFER_ITEMS(&scan->findings, struct finding)[index];
}

static inline bool finding_is_damage(enum finding_kind kind)
{
    return kind < FIRST_NOTE;
}

/* Appends what a repair did about a finding. */
void finding_remedy(const struct finding *finding, struct buffer *text);

/* A file's bytes, or a folder's entries. */
uint64_t finding_measure(const struct node *node);

/* Appends the first damage that was found. */
void scan_describe_worst(const struct scan *scan, struct buffer *text);

/* For file systems. Records a finding about a node, and returns whether to mend it. */
PRINTF_LIKE(4)
bool scan_report(struct scan *scan, enum finding_kind kind, const struct node *node,
                 const char *format, ...);

/* Records damage to a file that is known only by its path. */
void scan_report_path(struct scan *scan, enum finding_kind kind, const char *path,
                      const char *message);

/* Notes a step of the scan or the repair that failed. Returns `ok`. */
bool scan_step(struct scan *scan, bool ok);

/* Records what blocks are used for, if the scan keeps that. A block that is lost stays so. */
void scan_mark(struct scan *scan, uint64_t block, uint64_t count, enum usage usage);

/* Reports that a block of a file is cut off or unreadable, whichever it is. Returns whether to
 * mend it. */
bool scan_report_missing(struct scan *scan, const struct node *node, uint64_t block);

/* Why bytes that end at `end` are missing: FINDING_BAD_SECTOR or FINDING_CUT_SHORT. */
enum finding_kind scan_missing_kind(const struct device *device, uint64_t end);
