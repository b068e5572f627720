#include "archive/stuffit_fork.h"

#include "compress/arsenic.h"
#include "compress/compress_lzw.h"
#include "compress/rle90.h"
#include "compress/stuffit13.h"
#include "compress/stuffit14.h"
#include "compress/stuffit_huffman.h"

uint16_t stuffit_crc(uint16_t seed, struct span bytes)
{
    enum { ODD_PARITY_TERM = 0xC001 };
    unsigned crc = seed;

    for (size_t i = 0; i < bytes.size; i++) {
        /* Eight steps of the reflected polynomial 0xA001 at once. */
        unsigned low = (crc ^ bytes.data[i]) & 0xFF;
        unsigned parity_term = (unsigned)__builtin_parity(low) * ODD_PARITY_TERM;
        crc = crc >> 8 ^ low << 6 ^ low << 7 ^ parity_term;
    }
    return (uint16_t)crc;
}

/* ---- What is kept of a fork between listing and unpacking ---- */

/* The fields of a packed fork's `number`. */
enum { PACKED_SIZE_SHIFT = 32, CRC_SHIFT = 16, IS_ENCRYPTED = 0x100 };

struct packed_fork stuffit_fork_describe(const struct stuffit_fork *fork)
{
    uint64_t number = (uint64_t)fork->packed_size << PACKED_SIZE_SHIFT;
    number |= (uint64_t)fork->crc << CRC_SHIFT;
    number |= fork->method;
    if (fork->is_encrypted)
        number |= IS_ENCRYPTED;

    return (struct packed_fork){.size = fork->size, .offset = fork->offset, .number = number};
}

static struct stuffit_fork fork_from(const struct packed_fork *packed)
{
    return (struct stuffit_fork){.offset = packed->offset,
                                 .size = (uint32_t)packed->size,
                                 .packed_size = (uint32_t)(packed->number >> PACKED_SIZE_SHIFT),
                                 .crc = (uint16_t)(packed->number >> CRC_SHIFT),
                                 .method = (uint8_t)packed->number,
                                 .is_encrypted = (packed->number & IS_ENCRYPTED) != 0};
}

/* ---- Methods ---- */

static bool stored_expand(struct span packed, struct span output)
{
    span_put(output, 0, packed);
    return packed.size >= output.size;
}

static bool rle_expand(struct span packed, struct span output)
{
    struct rle90 rle = {.output = output};

    for (size_t i = 0; i < packed.size && rle.size < output.size; i++)
        rle90_feed(&rle, packed.data[i]);
    return rle.size >= output.size;
}

static const struct method {
    bool (*expand)(struct span packed, struct span output);
    uint8_t number;
    bool checks_itself; /* and the fork's CRC is not filled in */
} METHODS[] = {
    {.number = 0, .expand = stored_expand},
    {.number = 1, .expand = rle_expand},
    {.number = 2, .expand = compress_lzw_expand},
    {.number = 3, .expand = stuffit_huffman_expand},
    {.number = 13, .expand = stuffit13_expand},
    {.number = 14, .expand = stuffit14_expand},
    {.number = 15, .expand = arsenic_expand, .checks_itself = true},
};

static const struct method *find_method(uint8_t number)
{
    for (size_t i = 0; i < COUNT(METHODS); i++)
        if (METHODS[i].number == number)
            return &METHODS[i];
    return NULL;
}

/* ---- Unpacking ---- */

static bool load_packed(struct reader archive, const struct stuffit_fork *fork,
                        struct buffer *packed)
{
    /* No method makes a fork so much larger. The limit keeps a false size from taking memory. */
    enum { MOST_GROWTH = 4, ROOM_FOR_TABLES = 65536 };

    struct reader bytes = reader_slice(archive, fork->offset, fork->packed_size);
    if (bytes.size < fork->packed_size)
        return fail(archive.error, EIO, "this StuffIt archive is cut short");

    uint64_t most_needed = (uint64_t)fork->size * MOST_GROWTH + ROOM_FOR_TABLES;
    return reader_load(reader_slice(bytes, 0, most_needed), packed);
}

static bool expand(struct reader archive, const struct stuffit_fork *fork,
                   const struct method *method, struct buffer *expanded)
{
    LOCAL_BUFFER(packed);
    if (!load_packed(archive, fork, &packed))
        return false;

    struct span output = buffer_extend(expanded, fork->size);
    if (!buffer_check(expanded, archive.error))
        return false;

    if (!method->expand(buffer_span(&packed), output))
        return fail(archive.error, EIO,
                    "this member of a StuffIt archive is damaged, and cannot be unpacked");
    if (!method->checks_itself && stuffit_crc(0, output) != fork->crc)
        return fail(archive.error, EIO, "this member of a StuffIt archive fails its checksum");
    return true;
}

bool stuffit_unpack(struct reader archive, const struct packed_fork *packed, struct spool *content)
{
    LOCAL_BUFFER(expanded);
    struct stuffit_fork fork = fork_from(packed);

    if (!fork.size)
        return true;
    if (fork.is_encrypted)
        return fail(archive.error, EIO,
                    "this member of a StuffIt archive is encrypted; open it with StuffIt Expander");

    const struct method *method = find_method(fork.method);
    if (!method)
        return fail(archive.error, EIO,
                    "this member is packed with StuffIt's method %u, which is not supported",
                    fork.method);

    if (!expand(archive, &fork, method, &expanded))
        return false;
    return spool_write(content, 0, buffer_span(&expanded), archive.error);
}
