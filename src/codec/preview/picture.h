/* A picture in memory. Every colour of these machines is one of the IIgs's 4,096. */
#pragma once

#include "base/buffer.h"

typedef uint16_t colour; /* 0xRGB */

enum { COLOURS = 4096, BLACK = 0x000, WHITE = 0xFFF, MOST_PIXELS = 16000000 };

struct picture {
    size_t width, rows;
    size_t row_height; /* their pixels were taller than wide, so each row is shown this often */
    struct buffer pixels;
};

#define LOCAL_PICTURE(name) __attribute__((cleanup(picture_free))) struct picture name = {0}

/* Makes a black picture. If memory runs out, it has no rows. */
void picture_start(struct picture *picture, size_t width, size_t rows, size_t row_height);
void picture_free(struct picture *picture);

static inline colour *picture_row(const struct picture *picture, size_t row)
{
    return BUFFER_ITEMS(&picture->pixels, colour) + row * picture->width;
}

/* Red, green or blue, for a `part` of 0, 1 or 2, scaled to the range 0 to 255. */
static inline uint8_t colour_part(colour whole, unsigned part)
{
    unsigned digit = (whole >> (8 - 4 * part)) & 0xF;
    return (uint8_t)(digit * 0x11);
}

/* Appends a PNG file. Fails only if memory runs out, or had when the picture was started. */
bool picture_to_png(const struct picture *picture, struct buffer *png);
