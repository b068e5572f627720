#include "vfs/disk/memo.h"

#include <stdlib.h>

void memos_start(struct memos *memos, size_t limit)
{
    *memos = (struct memos){.limit = limit};
    TAILQ_INIT(&memos->by_age);
}

void memo_drop(struct memo **slot)
{
    struct memo *memo = *slot;
    if (!memo)
        return;

    TAILQ_REMOVE(&memo->all->by_age, memo, link);
    memo->all->size -= sizeof *memo + memo->bytes.capacity;

    buffer_free(&memo->bytes);
    free(memo);
    *slot = NULL;
}

void memo_keep(struct memos *memos, struct memo **slot, struct buffer *bytes)
{
    size_t size = sizeof(struct memo) + bytes->capacity;

    memo_drop(slot);
    while (memos->size && memos->size + size > memos->limit)
        memo_drop(TAILQ_FIRST(&memos->by_age)->slot);

    if (bytes->failed)
        return;
    *slot = malloc(sizeof **slot);
    if (!*slot)
        return;

    **slot = (struct memo){.bytes = *bytes, .slot = slot, .all = memos};
    *bytes = (struct buffer){0};
    TAILQ_INSERT_TAIL(&memos->by_age, *slot, link);
    memos->size += size;
}
