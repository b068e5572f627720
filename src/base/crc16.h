/* CRC-16/XMODEM, which MacBinary and ShrinkIt use and zlib does not offer. */
#pragma once

#include "base/span.h"

/* To go on over more bytes, give the result as the next `seed`. */
static inline uint16_t crc16(uint16_t seed, struct span bytes)
{
    unsigned crc = seed;
    for (size_t i = 0; i < bytes.size; i++) {
        /* Eight steps of the polynomial 0x1021 at once. */
        unsigned top = (crc >> 8 ^ bytes.data[i]) & 0xFF;
        top ^= top >> 4;
        crc = crc << 8 ^ top << 12 ^ top << 5 ^ top;
    }
    return (uint16_t)crc;
}
