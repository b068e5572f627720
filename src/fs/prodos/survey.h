/* What the parts of the ProDOS check share: who claims each block.
 *
 * The first pass counts the claims, reports, and mends what needs no free block. The second runs
 * only in a repair, and mends what had to wait until every claim was known. */
#pragma once

#include "fs/prodos/prodos.h"
#include "volume/scan/claims.h"

struct survey {
    struct volume *volume;
    struct scan *scan;
    struct claims claims;   /* the root stands for the system */
    uint64_t present_bytes; /* of the device, before a repair made it longer */
    uint32_t index_budget;  /* files that share index blocks could multiply the work */
    unsigned searches_left; /* for lost directories, each of which reads the whole disk */
    bool mending;           /* this is the second pass */
    bool needs_mending;     /* there is work for it */
    bool incomplete;        /* some owners are not known yet, so no block may change hands */
};

/* Reports a finding, with scan_report()'s arguments. If it is to be mended, joins the transaction
 * and is true. */
#define FOUND(survey, ...) (scan_report((survey)->scan, __VA_ARGS__) && survey_begin_repair(survey))

/* As FOUND(), for a block of the node that is cut off or unreadable. */
bool survey_found_missing(struct survey *survey, const struct node *node, uint32_t block);

/* Joins the transaction. If it cannot, the scan has failed. */
bool survey_begin_repair(struct survey *survey);

/* As prodos_file_load(), prodos_file_save() and prodos_write_block(). A failure fails the scan. */
bool survey_load(struct survey *survey, const struct node *node, struct prodos_file *file);
bool survey_save(struct survey *survey, struct prodos_file *file);
void survey_write_block(struct survey *survey, uint32_t block, struct span bytes);

/* Whether the image has a block, and had it before any repair. */
bool survey_has_block(struct survey *survey, uint32_t block);

/* Counts a claim on a block within the volume. Returns the earlier owner, if there is one. */
const struct node *survey_claim(struct survey *survey, uint32_t block, const struct node *node,
                                enum usage usage);

/* Reports that a block of `node` is also `other`'s, and leaves its repair to the second pass. */
void survey_report_cross_link(struct survey *survey, const struct node *node, uint32_t block,
                              const struct node *other);

/* check_directory.c: claims and checks a folder's blocks, header and entries. */
void survey_directory(struct survey *survey, struct node *folder);

/* check_directory.c, second pass: gives a folder that has lost its directory a new one. */
void survey_replace_directory(struct survey *survey, struct node *folder);

/* check_file.c: claims and checks a file's blocks, or in the second pass mends them. */
void survey_file(struct survey *survey, struct node *node);

/* check_bitmap.c: claims the bitmap's blocks, if it is readable and nothing has claimed them yet.
 * Returns whether it did. */
bool survey_claim_bitmap(struct survey *survey);

/* check_bitmap.c, when all else is claimed: compares a bitmap that could be claimed with them. */
void survey_bitmap(struct survey *survey);

/* check_bitmap.c, when all else is claimed: reports one that could not, and builds another. */
void survey_lost_bitmap(struct survey *survey);
