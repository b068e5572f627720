#include "codec/preview/picture.h"

#include <png.h>
#include <zlib.h>

enum { MOST_IN_PALETTE = 256, COLOUR_PARTS = 3 };

void picture_start(struct picture *picture, size_t width, size_t rows, size_t row_height)
{
    *picture = (struct picture){.width = width, .row_height = row_height};
    buffer_resize(&picture->pixels, width * rows * sizeof(colour));
    picture->rows = picture->pixels.failed ? 0 : rows;
}

void picture_free(struct picture *picture)
{
    buffer_free(&picture->pixels);
}

struct palette {
    size_t count; /* of the colours that are used, even if they are too many */
    int depth;    /* bits for each pixel's index */
    uint8_t index[COLOURS];
    png_color entries[MOST_IN_PALETTE];
};

static void find_palette(const struct picture *picture, struct palette *palette)
{
    bool is_used[COLOURS] = {0};
    const colour *pixels = picture_row(picture, 0);
    for (size_t i = 0; i < picture->width * picture->rows; i++)
        is_used[pixels[i] % COLOURS] = true;

    *palette = (struct palette){.depth = 1};
    for (unsigned number = 0; number < COLOURS; number++) {
        colour each = (colour)number;
        if (!is_used[each])
            continue;

        if (palette->count < MOST_IN_PALETTE)
            palette->entries[palette->count] =
                (png_color){colour_part(each, 0), colour_part(each, 1), colour_part(each, 2)};
        palette->index[each] = (uint8_t)palette->count;
        palette->count++;
    }

    while (palette->depth < 8 && palette->count > 1U << palette->depth)
        palette->depth *= 2;
}

static void pack_colours(const colour *pixels, size_t width, uint8_t *packed)
{
    for (size_t x = 0; x < width; x++)
        for (unsigned part = 0; part < COLOUR_PARTS; part++)
            *packed++ = colour_part(pixels[x], part);
}

static void pack_indexes(const colour *pixels, size_t width, const struct palette *palette,
                         uint8_t *packed)
{
    unsigned depth = (unsigned)palette->depth;
    unsigned bits = 0;
    unsigned count = 0;

    for (size_t x = 0; x < width; x++) {
        bits = bits << depth | palette->index[pixels[x] % COLOURS];
        count += depth;
        if (count == 8 || x + 1 == width) {
            *packed++ = (uint8_t)(bits << (8 - count));
            count = 0;
        }
    }
}

static void take_bytes(png_structp writer, png_bytep bytes, size_t size)
{
    buffer_append(png_get_io_ptr(writer), span_of(bytes, size));
}

static void flush_nothing(png_structp writer)
{
    (void)writer;
}

static void give_up(png_structp writer, const char *message)
{
    (void)message;
    png_longjmp(writer, 1);
}

/* `ls -l` needs each preview's size, so speed counts for more than the last few bytes. A row that
 * is shown again is one long match for deflate, and needs no filter. */
static bool write_rows(png_structp writer, png_infop about, const struct picture *picture,
                       uint8_t *row)
{
    struct palette palette;
    if (setjmp(png_jmpbuf(writer)))
        return false;

    find_palette(picture, &palette);
    bool is_indexed = palette.count <= MOST_IN_PALETTE;
    png_set_IHDR(writer, about, (png_uint_32)picture->width,
                 (png_uint_32)(picture->rows * picture->row_height), palette.depth,
                 is_indexed ? PNG_COLOR_TYPE_PALETTE : PNG_COLOR_TYPE_RGB, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    if (is_indexed)
        png_set_PLTE(writer, about, palette.entries, (int)palette.count);

    png_set_check_for_invalid_index(writer, 0);
    png_set_filter(writer, 0, PNG_FILTER_NONE);
    png_set_compression_level(writer, Z_BEST_SPEED);
    png_write_info(writer, about);

    for (size_t y = 0; y < picture->rows; y++) {
        if (is_indexed)
            pack_indexes(picture_row(picture, y), picture->width, &palette, row);
        else
            pack_colours(picture_row(picture, y), picture->width, row);

        for (size_t again = 0; again < picture->row_height; again++)
            png_write_row(writer, row);
    }

    png_write_end(writer, NULL);
    return true;
}

bool picture_to_png(const struct picture *picture, struct buffer *png)
{
    LOCAL_BUFFER(row);
    buffer_resize(&row, picture->width * COLOUR_PARTS);
    if (!picture->rows || row.failed)
        return false;

    png_structp writer = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, give_up, NULL);
    png_infop about = png_create_info_struct(writer);
    bool is_written = false;
    if (about) {
        png_set_write_fn(writer, png, take_bytes, flush_nothing);
        is_written = write_rows(writer, about, picture, row.data);
    }

    png_destroy_write_struct(&writer, &about);
    return is_written && !png->failed;
}
