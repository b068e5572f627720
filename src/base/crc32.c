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
 * remainder. Folding multiplies a piece by the remainder of a power of x, which moves it along, and
 * adds it to the piece that is there. What is left in the end is one piece. */
#include <cpuid.h>
#include <stdatomic.h>
#include <wmmintrin.h>

#define WITH_CLMUL __attribute__((target("pclmul")))

/* Four pieces are folded side by side, as each product takes a while. */
enum { PIECE_SIZE = sizeof(__m128i), LANES = 4, STRIDE = LANES * PIECE_SIZE };

/* To move a piece by n bits, its first half takes x^(n + 32) and its second x^(n - 32), each
 * reduced and reflected. */
static const __m128i BY_A_PIECE = {0x1751997D0, 0x0CCAA009E};
static const __m128i BY_A_STRIDE = {0x154442BD4, 0x1C6E41596};

WITH_CLMUL static __m128i fold(__m128i piece, __m128i factors, __m128i onto)
{
    __m128i first = _mm_clmulepi64_si128(piece, factors, 0x00);
    __m128i second = _mm_clmulepi64_si128(piece, factors, 0x11);
    return first ^ second ^ onto;
}

/* `bytes` is a whole number of strides, and not empty. */
WITH_CLMUL static uint32_t add_by_folding(uint32_t crc, struct span bytes)
{
    __m128i lanes[LANES];
    memcpy(lanes, bytes.data, STRIDE);
    lanes[0] ^= _mm_cvtsi64_si128(~crc);

    for (size_t at = STRIDE; at < bytes.size; at += STRIDE) {
#pragma GCC unroll 4
        for (size_t i = 0; i < LANES; i++) {
            __m128i next;
            memcpy(&next, bytes.data + at + i * PIECE_SIZE, PIECE_SIZE);
            lanes[i] = fold(lanes[i], BY_A_STRIDE, next);
        }
    }

    __m128i last = lanes[0];
    for (size_t i = 1; i < LANES; i++)
        last = fold(last, BY_A_PIECE, lanes[i]);

    /* The old CRC has gone in already. zlib takes all ones to mean that there is none to add. */
    return add_by_zlib(UINT32_MAX, span_of(&last, PIECE_SIZE));
}

/* __builtin_cpu_supports() would put many questions to the processor as each command starts, and in
 * a virtual machine every one is a trap. */
static bool has_clmul(void)
{
    enum { UNKNOWN, NO, YES, FEATURES_LEAF = 1 };
    static atomic_int answer;

    if (answer == UNKNOWN) {
        unsigned eax, ebx, ecx, edx;
        __cpuid(FEATURES_LEAF, eax, ebx, ecx, edx);
        answer = ecx & bit_PCLMUL ? YES : NO;
    }
    return answer == YES;
}

uint32_t crc32_add(uint32_t crc, struct span bytes)
{
    size_t whole = bytes.size - bytes.size % STRIDE;
    if (whole == 0 || !has_clmul())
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

static bool add_piece(void *context, uint64_t offset, struct span piece)
{
    uint32_t *crc = context;
    (void)offset;

    *crc = crc32_add(*crc, piece);
    return true;
}

bool crc32_add_reader(uint32_t *crc, struct reader bytes)
{
    return reader_each(bytes, add_piece, crc);
}
