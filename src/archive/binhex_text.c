#include "archive/binhex_text.h"

#include "compress/rle90.h"

#include <assert.h>

enum {
    USUAL_LINE = 64,
    LONGEST_LINE = 256, /* one that is longer is taken as several */
    MOST_FROM_A_LINE = LONGEST_LINE / 2 * UINT8_MAX,
    PIECE_SIZE = 16 << 10,
    DIGIT_BITS = 6,
    NO_DIGIT = 0xFF,
};

static const char DIGITS[] = "!\"#$%&'()*+,-012345689@ABCDEFGHIJKLMNPQRSTUVXYZ[`abcdefhijklmpqr";

/* All that decoding a line changes. Putting back a copy of it undoes the line. */
struct progress {
    struct rle90 rle;
    unsigned bits, bit_count;
};

struct decoder {
    uint8_t values[UINT8_MAX + 1]; /* of each character, or NO_DIGIT */
    struct progress progress;
    uint64_t passed;     /* how many bytes came before those in `progress.rle` */
    uint64_t start, end; /* of those that are wanted */
    size_t full_width;   /* the fewest digits that a full line has; 0 before the first line */
    bool is_interrupted; /* the last line was no part of the data */
    piece_taker *take;
    void *context;
};

static bool is_complete(const struct decoder *self)
{
    return self->passed + self->progress.rle.size >= self->end;
}

/* ---- Lines ---- */

static bool is_blank(uint8_t character)
{
    return character == ' ' || character == '\t';
}

static struct span trim(struct span line)
{
    while (line.size && is_blank(line.data[0]))
        line = span_from(line, 1);
    while (line.size && is_blank(line.data[line.size - 1]))
        line.size--;
    return line;
}

static struct span leading_digits(const struct decoder *self, struct span line)
{
    size_t count = 0;
    while (count < line.size && self->values[line.data[count]] != NO_DIGIT)
        count++;
    return span_slice(line, 0, count);
}

/* Such as people draw between parts. A row of "!" is zeros, which are common in data. */
static bool is_ruled_line(struct span digits)
{
    if (get_u8(digits, 0) == '!')
        return false;
    return span_has(digits, 0, span_from(digits, 1));
}

/* For a line that has nothing but digits, which a word or a signature may have too. */
static bool is_surely_data(const struct decoder *self, struct span digits)
{
    if (!self->is_interrupted)
        return digits.size == USUAL_LINE || !is_ruled_line(digits);
    return digits.size >= self->full_width && !is_ruled_line(digits);
}

static void decode_digits(struct decoder *self, struct span digits)
{
    struct progress now = self->progress;

    for (size_t i = 0; i < digits.size; i++) {
        now.bits = now.bits << DIGIT_BITS | self->values[digits.data[i]];
        now.bit_count += DIGIT_BITS;
        if (now.bit_count >= 8) {
            now.bit_count -= 8;
            rle90_feed(&now.rle, (uint8_t)(now.bits >> now.bit_count));
        }
    }

    assert(now.rle.size <= now.rle.output.size);
    self->progress = now;
}

/* A line that may be the last of the data, or may be text, counts if it supplies all the rest. */
static void try_as_last_line(struct decoder *self, struct span digits)
{
    struct progress before = self->progress;

    decode_digits(self, digits);
    if (!is_complete(self))
        self->progress = before;
}

static void take_line(struct decoder *self, struct span line)
{
    struct span digits = leading_digits(self, line);
    bool has_only_digits = digits.size > 0 && digits.size == line.size;

    if (has_only_digits && !self->full_width) {
        self->full_width = MIN(digits.size, USUAL_LINE - 1);
        decode_digits(self, digits);
        self->is_interrupted = false;
        return;
    }

    self->is_interrupted = !has_only_digits || !is_surely_data(self, digits);
    if (!self->is_interrupted)
        decode_digits(self, digits);
    else if (has_only_digits || get_u8(line, digits.size) == ':')
        try_as_last_line(self, digits);
}

/* Takes the first line off some text, and its end: CR, LF or both. */
static struct span cut_line(struct span *text)
{
    size_t longest = MIN(text->size, LONGEST_LINE);
    size_t length = 0;
    while (length < longest && text->data[length] != '\r' && text->data[length] != '\n')
        length++;

    struct span line = span_slice(*text, 0, length);
    if (get_u8(*text, length) == '\r')
        length++;
    if (get_u8(*text, length) == '\n')
        length++;

    *text = span_from(*text, length);
    return line;
}

/* ---- The whole ---- */

/* Hands over those of the decoded bytes that are wanted, and makes room for more. */
static bool flush(struct decoder *self)
{
    struct rle90 *rle = &self->progress.rle;
    uint64_t from = MAX(self->start, self->passed);
    uint64_t to = MIN(self->end, self->passed + rle->size);
    uint64_t skipped = from - self->passed;

    self->passed += rle->size;
    rle->size = 0;
    if (from >= to)
        return true;
    return self->take(self->context, from - self->start,
                      span_slice(rle->output, skipped, to - from));
}

/* Takes lines off `*piece`. Unless it is the last, one that may go on past its end is left. */
static bool decode_piece(struct decoder *self, struct span *piece, bool is_last)
{
    size_t kept = is_last ? 0 : LONGEST_LINE + strlen("\r\n");

    while (piece->size > kept && !is_complete(self)) {
        take_line(self, trim(cut_line(piece)));

        bool is_due = self->progress.rle.size >= PIECE_SIZE || is_complete(self);
        if (is_due && !flush(self))
            return false;
    }
    return true;
}

bool binhex_decode(struct reader text, uint64_t start, uint64_t size, piece_taker *take,
                   void *context)
{
    uint8_t input[PIECE_SIZE];
    uint8_t output[PIECE_SIZE + MOST_FROM_A_LINE];
    struct decoder self = {.progress.rle.output = SPAN(output),
                           .start = start,
                           .end = start + size,
                           .take = take,
                           .context = context};

    memset(self.values, NO_DIGIT, sizeof self.values);
    for (uint8_t value = 0; DIGITS[value]; value++)
        self.values[(uint8_t)DIGITS[value]] = value;

    for (uint64_t at = 0; !is_complete(&self);) {
        struct span piece = SPAN(input);
        if (!reader_read(text, at, &piece))
            return false;
        if (!piece.size)
            return fail(text.error, EIO, "this BinHex file is cut short, or has damaged lines");

        uint64_t piece_end = at + piece.size;
        if (!decode_piece(&self, &piece, piece_end == text.size))
            return false;
        at = piece_end - piece.size;
    }
    return true;
}
