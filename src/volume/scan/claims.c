#include "volume/scan/claims.h"

#include <assert.h>
#include <stdlib.h>

bool claims_start(struct claims *claims, uint32_t blocks, struct error *error)
{
    assert(blocks <= MOST_CLAIMED_BLOCKS);
    size_t count = MAX(blocks, 1);

    claims->first = malloc(count * sizeof(uint16_t));
    claims->further = calloc(count, sizeof(uint32_t));
    claims->owners = malloc(count * sizeof(struct node *));
    if (!claims->first || !claims->further || !claims->owners)
        return fail_memory(error);
    return true;
}

void claims_free(struct claims *claims)
{
    free(claims->first);
    free(claims->further);
    free(claims->owners);
}

void claim_add(struct claims *claims, uint32_t block, const struct node *node)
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

void claim_withdraw(struct claims *claims, uint32_t block)
{
    assert(claims->further[block] > 0);
    claims->further[block]--;
}

uint32_t claim_count(const struct claims *claims, uint32_t block)
{
    return is_claimed(claims, block) ? 1 + claims->further[block] : 0;
}

const struct node *first_claimant(const struct claims *claims, uint32_t block)
{
    return is_claimed(claims, block) ? claims->owners[claims->first[block]] : NULL;
}
