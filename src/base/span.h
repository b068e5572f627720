/* A run of bytes, and the bounds-checked fields in it.
 *
 * Every number in an image is untrusted, so nothing here can reach outside its span: a field
 * that does not fit reads as zero, and a write to one is dropped. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define DIVIDE_UP(value, unit) (((value) + (unit)-1) / (unit))

struct span {
    uint8_t *data;
    size_t size;
};

/* All of an array; a string literal without its NUL; and no bytes, at a valid address. */
#define SPAN(array) span_of(array, sizeof(array))
#define SPAN_OF_TEXT(literal) span_of(literal, sizeof(literal) - 1)
#define NO_SPAN span_of("", 0)

/* GCC takes a pointer to const for one that will be read, and warns of an array not yet filled. */
#if __GNUC__ >= 11
#define DOES_NOT_READ(argument) __attribute__((access(none, argument)))
#else
#define DOES_NOT_READ(argument)
#endif

/* Drops `const`, so it is for the caller not to write through a span of constant bytes. */
DOES_NOT_READ(1) static inline struct span span_of(const void *data, size_t size)
{
    return (struct span){(uint8_t *)data, size};
}

/* Without the NUL. */
static inline struct span span_of_string(const char *text)
{
    return span_of(text, strlen(text));
}

/* Whether all of the given range is within the span. No sum can overflow. */
static inline bool span_holds(struct span span, uint64_t at, uint64_t size)
{
    return at <= span.size && size <= span.size - at;
}

/* As much of the given range as the span has. */
static inline struct span span_slice(struct span span, uint64_t at, uint64_t size)
{
    if (at >= span.size)
        return span_of(span.data, 0);
    return span_of(span.data + at, (size_t)MIN(size, span.size - at));
}

/* What there is from `at` to the end. */
static inline struct span span_from(struct span span, uint64_t at)
{
    return span_slice(span, at, span.size);
}

static inline bool span_equal(struct span a, struct span b)
{
    if (a.size != b.size)
        return false;
    return a.size == 0 || memcmp(a.data, b.data, a.size) == 0;
}

/* Whether the bytes at `at` are those wanted. */
static inline bool span_has(struct span span, uint64_t at, struct span wanted)
{
    return span_equal(span_slice(span, at, wanted.size), wanted);
}

/* True also if it is empty. */
static inline bool span_is_zero(struct span span)
{
    if (span.size == 0)
        return true;

    /* The first is zero, and each is the same as the next. */
    return span.data[0] == 0 && memcmp(span.data, span.data + 1, span.size - 1) == 0;
}

/* Whether every byte is a printable ASCII character or a space. */
static inline bool span_is_printable(struct span span)
{
    for (size_t i = 0; i < span.size; i++)
        if (span.data[i] < ' ' || span.data[i] > '~')
            return false;
    return true;
}

/* Fills it with zeros. */
static inline void span_clear(struct span span)
{
    if (span.size)
        memset(span.data, 0, span.size);
}

/* Copies as much of `from` as fits at `at`. The two may overlap. */
static inline void span_put(struct span span, uint64_t at, struct span from)
{
    struct span to = span_slice(span, at, from.size);
    if (to.size)
        memmove(to.data, from.data, to.size);
}

/* An unsigned field of `width` bytes, 8 at most. Writing keeps the low bytes of the value. */
static inline uint64_t get_number(struct span span, uint64_t at, size_t width, bool big_endian)
{
    if (!span_holds(span, at, width))
        return 0;

    /* Once this is unrolled, a compiler sees one load in it. */
    uint64_t value = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < width; i++)
        value = value << 8 | span.data[at + (big_endian ? i : width - 1 - i)];
    return value;
}

static inline void put_number(struct span span, uint64_t at, size_t width, bool big_endian,
                              uint64_t value)
{
    if (!span_holds(span, at, width))
        return;

#pragma GCC unroll 8
    for (size_t i = 0; i < width; i++) {
        span.data[at + (big_endian ? width - 1 - i : i)] = (uint8_t)value;
        value >>= 8;
    }
}

/* Defines get_NAME(span, at) and put_NAME(span, at, value). */
#define DEFINE_FIELD(name, type, width, big_endian)                              \
    static inline type get_##name(struct span span, uint64_t at)                 \
    {                                                                            \
        return (type)get_number(span, at, width, big_endian);                    \
    }                                                                            \
    static inline void put_##name(struct span span, uint64_t at, uint64_t value) \
    {                                                                            \
        put_number(span, at, width, big_endian, value);                          \
    }

DEFINE_FIELD(u8, uint8_t, 1, false)
DEFINE_FIELD(le16, uint16_t, 2, false)
DEFINE_FIELD(le24, uint32_t, 3, false)
DEFINE_FIELD(le32, uint32_t, 4, false)
DEFINE_FIELD(le64, uint64_t, 8, false)
DEFINE_FIELD(be16, uint16_t, 2, true)
DEFINE_FIELD(be32, uint32_t, 4, true)

/* A string with its length in its first byte, cut to `limit` characters. */
static inline struct span get_counted(struct span span, uint64_t at, size_t limit)
{
    size_t length = get_u8(span, at);
    return span_slice(span, at + 1, MIN(length, limit));
}

/* Writes such a string, and pads it with zeros to `limit` characters. */
static inline void put_counted(struct span span, uint64_t at, size_t limit, struct span text)
{
    span_clear(span_slice(span, at + 1, limit));
    put_u8(span, at, MIN(text.size, limit));
    span_put(span, at + 1, span_slice(text, 0, limit));
}

/* Bits are numbered from the high bit of the first byte, as on every Apple disk. */
static inline bool get_bit(struct span span, uint64_t bit)
{
    unsigned mask = 0x80U >> bit % 8;
    return (get_u8(span, bit / 8) & mask) != 0;
}

static inline void put_bit(struct span span, uint64_t bit, bool value)
{
    unsigned mask = 0x80U >> bit % 8;
    unsigned byte = get_u8(span, bit / 8);
    put_u8(span, bit / 8, value ? byte | mask : byte & ~mask);
}
