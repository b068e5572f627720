/* Bytes that are worth keeping but can be done without. The oldest go when there are too many. */
#pragma once

#include "base/buffer.h"
#include "os/queue.h"

struct memo {
    struct buffer bytes;
    struct memo **slot; /* where its owner keeps it, which is cleared when it goes */
    struct memos *all;
    TAILQ_ENTRY(memo) link;
};

struct memos {
    TAILQ_HEAD(, memo) by_age;
    size_t size, limit;
};

/* `limit` is in bytes, for all the memos together. */
void memos_start(struct memos *memos, size_t limit);

/* Takes over the bytes, in place of whatever the slot held. The newest memo stays, however large.
 * The slot is left empty only if memory runs out. */
void memo_keep(struct memos *memos, struct memo **slot, struct buffer *bytes);

/* Frees what the slot holds, if anything, and leaves it empty. */
void memo_drop(struct memo **slot);
