/* Who claims each block of a volume, and how often. Every writable open fills this in, so on a
 * sound volume it touches little memory: the arrays that are not needed stay untouched. */
#pragma once

#include "fs/prodos/prodos.h"

/* Starts zeroed. */
struct claims {
    uint8_t bits[(MOST_BLOCKS + 1) / 8]; /* set for each block that is claimed */
    uint16_t first[MOST_BLOCKS];         /* its first owner, as a place in `owners` */
    uint32_t further[MOST_BLOCKS];       /* the number of its later claims */

    /* Each was the first to claim some block, so there are no more of them than blocks. */
    size_t owner_count;
    const struct node *owners[MOST_BLOCKS];
};

static inline bool is_claimed(const struct claims *claims, uint32_t block)
{
    return get_bit(SPAN(claims->bits), block);
}

static inline uint32_t claim_count(const struct claims *claims, uint32_t block)
{
    return is_claimed(claims, block) ? 1 + claims->further[block] : 0;
}

/* NULL if it has none. The root stands for the system. */
static inline const struct node *first_claimant(const struct claims *claims, uint32_t block)
{
    return is_claimed(claims, block) ? claims->owners[claims->first[block]] : NULL;
}

static inline void claim_add(struct claims *claims, uint32_t block, const struct node *node)
{
    if (is_claimed(claims, block)) {
        claims->further[block]++;
        return;
    }

    bool is_latest_owner = claims->owner_count && claims->owners[claims->owner_count - 1] == node;
    if (!is_latest_owner)
        claims->owners[claims->owner_count++] = node;

    put_bit(SPAN(claims->bits), block, true);
    claims->first[block] = (uint16_t)(claims->owner_count - 1);
}

/* For a block that has more than one. */
static inline void claim_withdraw(struct claims *claims, uint32_t block)
{
    claims->further[block]--;
}
