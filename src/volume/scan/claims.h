/* Who claims each block of a volume, and how often. Every writable open fills this in, so it is
 * laid out to touch little memory on a sound volume. */
#pragma once

#include "volume/tree.h"

enum { MOST_CLAIMED_BLOCKS = 65535 };

struct claims {
    uint8_t bits[(MOST_CLAIMED_BLOCKS + 1) / 8]; /* set for each block that is claimed */
    uint16_t *first;                             /* its first owner, as a place in `owners` */
    uint32_t *further;                           /* the number of its later claims */

    /* Each was the first to claim some block, so there are no more of them than blocks. */
    const struct node **owners;
    size_t owner_count;
};

/* Readies a zeroed one for that many blocks. It must be freed even if this fails. */
bool claims_start(struct claims *claims, uint32_t blocks, struct error *error);

/* Takes a zeroed one too. */
void claims_free(struct claims *claims);

void claim_add(struct claims *claims, uint32_t block, const struct node *node);

/* For a block that has more than one claim. */
void claim_withdraw(struct claims *claims, uint32_t block);

static inline bool is_claimed(const struct claims *claims, uint32_t block)
{
    return get_bit(SPAN(claims->bits), block);
}

uint32_t claim_count(const struct claims *claims, uint32_t block);

/* NULL if it has none. */
const struct node *first_claimant(const struct claims *claims, uint32_t block);
