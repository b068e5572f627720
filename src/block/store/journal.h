/* The journal, which makes each transaction all or nothing. docs/journal.md gives its bytes and
 * the reasoning. journal.c writes it, and recovery.c reads one that was left behind. */
#pragma once

#include "block/store/medium.h"
#include "block/store/overlay.h"

#define JOURNAL_MAGIC "orchardfs journal\n"

enum {
    JOURNAL_VERSION = 2,
    JOURNAL_CHUNK = 2 << 20, /* larger than any floppy, so that one costs one sync */

    JOURNAL_HEADER_VERSION = 18,
    JOURNAL_HEADER_BOOT_ID = 20,
    JOURNAL_HEADER_SALT = 56,
    JOURNAL_HEADER_SIZE = 64,

    RECORD_CANCELLED = 0, /* outside the checksum, so that it can be set afterwards */
    RECORD_KIND = 4,
    RECORD_ARGUMENT = 8,
    RECORD_HEAD_SIZE = 16,
    RECORD_CHECKSUM_SIZE = 4,

    EXTENT_OFFSET = 0,
    EXTENT_SIZE = 8,
    EXTENT_HEAD_SIZE = 12,

    SUM_SIZE = 4,

    CANCELLED_MARK = 0x44494F56, /* "VOID" */
};

enum record_kind {
    RECORD_BASE = 0x45534142,   /* "BASE": a chunk as it was; the argument is its offset */
    RECORD_CHANGE = 0x474E4843, /* "CHNG": a transaction; the argument is the image's size */
    RECORD_SUMS = 0x534D5553,   /* "SUMS": a checksum of each page that is written ahead */
};

struct journal {
    struct medium *medium;
    uint64_t size;        /* 0 when there is no journal file */
    uint64_t last_change; /* where the latest transaction's record starts */
    uint32_t checksum;
    struct buffer chunks; /* a bit for each one that has a base record */
    struct buffer staged; /* bytes not yet written */
    bool failed;
};

/* Records a transaction. After this its pages may be written to the image in any order. */
bool journal_record(struct journal *journal, const struct overlay *pages, uint64_t image_size);

/* Records pages of a transaction that is too large to hold. They may then be written to the image,
 * and a recovery undoes them: only a checkpoint can end such a transaction. */
bool journal_record_ahead(struct journal *journal, const struct overlay *pages,
                          uint64_t image_size);

/* The checksum that a RECORD_SUMS holds for a page. */
uint32_t journal_sum(struct span page);

/* Takes back the last transaction, which could not be written to the image. */
bool journal_cancel(struct journal *journal);

/* Syncs the image, and then removes the journal. */
bool journal_checkpoint(struct journal *journal);

/* Forgets the journal, and leaves its file alone. The structure can then start another. */
void journal_free(struct journal *journal);

enum journal_verdict {
    JOURNAL_NONE,
    JOURNAL_SOUND,      /* the image is as a crash left it */
    JOURNAL_DOUBTFUL,   /* perhaps a crash, but a restored or changed image would look the same */
    JOURNAL_STALE,      /* another program has changed the image since */
    JOURNAL_UNREADABLE, /* not a journal, one of a later version, or one not to be trusted */
};

/* A range where the image differs from what the journal says it should be. */
struct patch {
    uint64_t offset, size;
    uint64_t source; /* where the journal has its bytes, or 0 if they are zeros */
};

struct recovery {
    enum journal_verdict verdict;
    struct buffer patches; /* in the order of the image */
    uint64_t image_size;
};

/* Compares the medium's journal with its image. Writes nothing. */
bool recovery_plan(struct medium *medium, struct recovery *recovery);

/* Puts what the patches have of a range over `into`. */
bool recovery_read(struct medium *medium, const struct recovery *recovery, uint64_t offset,
                   struct span into);
