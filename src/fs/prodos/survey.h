/* What the parts of the ProDOS check share: who claims each block. */
#pragma once

#include "fs/prodos/prodos.h"

struct claim {
    const struct node *first; /* the root stands for the system */
    uint32_t count;
};

struct survey {
    struct volume *volume;
    struct scan *scan;
    struct claim *claims;
    uint64_t present_bytes; /* of the device, before a repair made it longer */
    uint32_t index_budget;  /* files that share index blocks could multiply the work */
    unsigned searches_left; /* for lost directories, each of which reads the whole disk */
    bool mending;           /* the second pass, when all claims are known */
    bool needs_mending;
    bool incomplete; /* some owners are not known yet, so no block may change hands */
};

/* Reports a finding. If it is to be mended, joins the transaction and is true. */
#define FOUND(survey, ...) (scan_report((survey)->scan, __VA_ARGS__) && survey_begin_repair(survey))
bool survey_begin_repair(struct survey *survey);

/* Whether the image has a block, and had it before any repair. */
bool survey_has_block(struct survey *survey, uint32_t block);

/* Counts a claim. Returns the earlier owner, if there is one. */
const struct node *survey_claim(struct survey *survey, uint32_t block, const struct node *node,
                                enum usage usage);

void survey_report_cross_link(struct survey *survey, const struct node *node, uint32_t block,
                              const struct node *other);

/* check_directory.c: claims and checks a folder's blocks, header and entries. */
void survey_directory(struct survey *survey, struct node *folder);

/* check_directory.c, second pass: gives a folder that has lost its directory a new one. */
void survey_replace_directory(struct survey *survey, struct node *folder);

/* check_file.c: claims and checks a file's blocks, or in the second pass mends them. */
void survey_file(struct survey *survey, struct node *node);
