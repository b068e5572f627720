/* The inside of a medium that is a file or a device, for file_medium.c and find_journal.c. Others
 * use medium.h. */
#pragma once

#include "block/store/annex.h"
#include "block/store/medium.h"

struct file_medium {
    struct medium medium;
    enum access access;
    int files[2];       /* for each part; the journal's is -1 while there is none */
    struct buffer path; /* with no symbolic link in it */
    int folder;         /* held open, as a mount may cover its path; -1 until it is asked for */
    uint64_t unstarted; /* bytes written to the image since its writeback was last started */
    struct annex annexes[ANNEXES];
    struct annex *journal_annex;
    struct buffer journal_name;
    bool journal_name_synced;
    bool defers_interrupt; /* from the first write until the journal is gone */
};

/* Opens both annexes. The state folder is made only if a journal may have to go there. */
void file_medium_open_annexes(struct file_medium *self);

/* Opens a journal that a crash left, or sets `distrust` if it is not to be trusted. If there is
 * none, chooses where a new one goes, and sets `read_only` if it can go nowhere. Fails only if a
 * journal may be there and cannot be read. */
bool file_medium_find_journal(struct file_medium *self);
