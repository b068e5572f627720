/* A packed fork, which is the same in both of StuffIt's formats. */
#pragma once

#include "archive/format.h"

struct stuffit_fork {
    uint64_t offset; /* of its packed bytes */
    uint32_t size, packed_size;
    uint16_t crc; /* of the unpacked bytes */
    uint8_t method;
    bool is_encrypted;
};

/* CRC-16/ARC, which guards headers too. Start with 0, and go on with the result as the `seed`. */
uint16_t stuffit_crc(uint16_t seed, struct span bytes);

/* The fork as a member has it, with all that stuffit_unpack() needs. */
struct packed_fork stuffit_fork_describe(const struct stuffit_fork *fork);

/* The `unpack` of both formats. */
bool stuffit_unpack(struct reader archive, const struct packed_fork *packed, struct spool *content);
