/* What the parts of the search for deleted and lost files share. */
#pragma once

#include "fs/prodos/prodos.h"
#include "volume/remains.h"

struct block_record {
    uint32_t entry;   /* the location of a live or a shown entry that has it for a key, or 0 */
    uint32_t reading; /* the number of the last reading of a fork that came across it */
    bool is_owned;    /* by the system, a live file or any directory */
    bool is_lost;     /* a lost file has it, which was never deleted */
    bool starts_folder;
    uint8_t levels_owned; /* a bit for each level at which a live fork has it */
};

struct search {
    struct volume *volume;
    struct remains *remains;
    uint32_t total_blocks;
    struct block_record *blocks; /* one for each of them */
    uint32_t readings;
    uint32_t work_left; /* entries that share index blocks could multiply the work */
    uint32_t entries_left;
    struct buffer folders, listings; /* remains.c's own */
};

/* ---- stray.c: recognising directory blocks that nothing vouches for ---- */

/* The length of the name in an entry or header, or 0 if it has none. Deleting clears the length,
 * and then the name ends at the first byte that none can have. */
size_t stray_name_length(struct span entry);

/* Whether this is, or was, a file's or a folder's entry on a volume of that many blocks. */
bool stray_is_entry(struct span entry, uint32_t total_blocks);

/* Whether a block starts with a subdirectory's header, deleted or not. */
bool stray_has_header(struct span block);

/* The key block of the directory that block `number` is part of by its own account, or 0. Blocks of
 * a disk image that was stored as a file have other numbers, and so hardly ever pass. */
uint32_t stray_directory_of(struct span block, uint32_t number, uint32_t total_blocks);

/* ---- remnant.c ---- */

/* Notes the blocks that a live file has. */
void search_own_file(struct search *search, const struct prodos_file *file);

/* A remnant with the name and the metadata of an entry that stray_is_entry() accepts. */
struct remnant search_describe(const struct prodos_file *file);

/* Adds the file of such an entry to the remains. Those that were never deleted must come first. */
void search_add_file(struct search *search, struct span entry, struct whereabouts folder);
