#include "base/crc32.h"

#include <zlib.h>

static uint32_t add_by_zlib(uint32_t crc, struct span bytes)
{
    /* zlib takes a null pointer to mean "start again". */
    return bytes.size ? (uint32_t)crc32_z(crc, bytes.data, bytes.size) : crc;
}

#ifdef __x86_64__

/* Every byte that is written goes through the journal's CRC, and on this processor zlib has only
 * tables for it. Multiplying without carries is several times as fast.
 *
 * A CRC is a remainder, so a piece of the message may be replaced by anything with the same
 * remainder. Folding multiplies a piece by the remainder of a power of x, which moves it a stride
 * along, and adds it to the piece that is there. What is left in the end is one stride. */
#include <wmmintrin.h>

enum { LANES = 4, LANE_SIZE = sizeof(__m128i), STRIDE = LANES * LANE_SIZE };

/* For a lane's two halves: x^(8 * STRIDE + 32) and x^(8 * STRIDE - 32), reduced and reflected. */
#define EARLY_FACTOR 0x154442BD4
#define LATE_FACTOR 0x1C6E41596

/* `bytes` is a whole number of strides. */
__attribute__((target("pclmul"))) static uint32_t add_by_folding(uint32_t crc, struct span bytes)
{
    const __m128i factors = _mm_set_epi64x(LATE_FACTOR, EARLY_FACTOR);
    __m128i lanes[LANES];
    memcpy(lanes, bytes.data, STRIDE);
    lanes[0] ^= _mm_cvtsi64_si128(~crc);

    for (size_t at = STRIDE; at < bytes.size; at += STRIDE) {
#pragma GCC unroll 4
        for (size_t i = 0; i < LANES; i++) {
            __m128i next;
            memcpy(&next, bytes.data + at + i * LANE_SIZE, LANE_SIZE);
            __m128i early = _mm_clmulepi64_si128(lanes[i], factors, 0x00);
            __m128i late = _mm_clmulepi64_si128(lanes[i], factors, 0x11);
            lanes[i] = early ^ late ^ next;
        }
    }

    /* The old CRC is in the lanes already, and zlib's complement of all ones adds nothing. */
    return add_by_zlib(UINT32_MAX, SPAN(lanes));
}

uint32_t crc32_add(uint32_t crc, struct span bytes)
{
    size_t whole = bytes.size - bytes.size % STRIDE;
    if (whole <= STRIDE || !__builtin_cpu_supports("pclmul"))
        return add_by_zlib(crc, bytes);

    crc = add_by_folding(crc, span_slice(bytes, 0, whole));
    return add_by_zlib(crc, span_from(bytes, whole));
}

#else

uint32_t crc32_add(uint32_t crc, struct span bytes)
{
    return add_by_zlib(crc, bytes);
}

#endif
