/* 32-bit CRCs that take each byte from its low bit, for the polynomials that zlib lacks. */
#pragma once

#include "base/span.h"

struct crc32_table {
    uint32_t of_byte[256];
};

/* The polynomial is the number that is added after a shift to the right. */
static inline void crc32_table_fill(struct crc32_table *table, uint32_t polynomial)
{
    for (uint32_t byte = 0; byte < COUNT(table->of_byte); byte++) {
        uint32_t crc = byte;
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ polynomial : crc >> 1;
        table->of_byte[byte] = crc;
    }
}

/* Carries `crc` on over more bytes. Nothing is inverted, before or after. */
static inline uint32_t crc32_table_add(const struct crc32_table *table, uint32_t crc,
                                       struct span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        crc = crc >> 8 ^ table->of_byte[(uint8_t)crc ^ bytes.data[i]];
    return crc;
}
