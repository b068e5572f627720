/* The IIgs's screen, and the formats that are little more than a copy of it. */
#include "codec/preview/super_hires.h"

#include "base/charset.h"
#include "compress/unpack.h"

#define PACKED_3200_SIGNATURE SPAN_OF_TEXT("\xC1\xD0\xD0\0")

enum {
    WIDTH = 640,
    LINES = 200,
    LINE_BYTES = 160,
    PIXEL_BYTES = LINES * LINE_BYTES,
    SCREEN_MODES = PIXEL_BYTES,
    SCREEN_PALETTES = 0x7E00,
    SCREEN_SIZE = 0x8000,
    LINE_PALETTES_SIZE = LINES * PALETTE_SIZE,

    PALETTES_BEGUN = SCREEN_PALETTES + PALETTE_SIZE, /* the least that shows anything */
    MOST_SURPLUS = 1024,

    /* Aux types. */
    PNT_PAINTWORKS = 0,
    PNT_PACKED_SCREEN = 1,
    PIC_QUICKDRAW = 1,
    PIC_3200 = 2,

    PAINTWORKS_PIXELS = 0x222,
    PAINTWORKS_LINES = 396,
};

void super_hires_line(struct span bytes, unsigned mode, struct span palette, colour *pixels,
                      size_t width)
{
    colour colours[PALETTE_SIZE / 2];
    for (size_t i = 0; i < COUNT(colours); i++)
        colours[i] = get_le16(palette, 2 * i) % COLOURS;

    for (size_t x = 0; x < width; x++) {
        unsigned byte = x / 4 < bytes.size ? bytes.data[x / 4] : 0;
        if (mode & MODE_640) {
            /* A narrow pixel has two bits, and its column chooses a quarter of the palette. */
            size_t quarter = (x + 2) % 4;
            unsigned narrow = (byte >> (6 - x % 4 * 2)) & 3;
            pixels[x] = colours[4 * quarter + narrow];
        } else {
            unsigned wide = x % 4 < 2 ? byte >> 4 : byte & 0xF;
            bool is_filled = (mode & MODE_FILL) && !wide && x > 0;
            pixels[x] = is_filled ? pixels[x - 1] : colours[wide];
        }
    }
}

/* ---- A screen, plain or packed ---- */

static void draw_screen(struct span screen, struct picture *picture)
{
    picture_start(picture, WIDTH, LINES, 2);
    for (size_t y = 0; y < picture->rows; y++) {
        unsigned mode = get_u8(screen, SCREEN_MODES + y);
        struct span palette =
            span_from(screen, SCREEN_PALETTES + (mode & MODE_PALETTE) * PALETTE_SIZE);
        super_hires_line(span_from(screen, y * LINE_BYTES), mode, palette, picture_row(picture, y),
                         WIDTH);
    }
}

/* The palettes come last, so without them there is nothing to show. */
static bool screen_suits(const struct specimen *specimen)
{
    if (specimen->type == PRODOS_PIC) {
        bool has_size =
            specimen->size >= PALETTES_BEGUN && specimen->size <= SCREEN_SIZE + MOST_SURPLUS;
        return has_size && specimen->aux_type != PIC_QUICKDRAW;
    }

    if (specimen->type != PRODOS_BIN || specimen->size != SCREEN_SIZE)
        return false;
    return ends_with(specimen->name, ".PIC") || ends_with(specimen->name, ".SHR");
}

static void screen_draw(const struct specimen *specimen, struct picture *picture)
{
    draw_screen(specimen->data, picture);
}

static bool packed_suits(const struct specimen *specimen)
{
    return specimen->type == PRODOS_PNT && specimen->aux_type <= PNT_PACKED_SCREEN;
}

/* Some have Paintworks's aux type. Those must be of just the right size. */
static bool packed_fits(struct specimen *specimen)
{
    size_t size = unpacked_size(specimen->data);
    if (specimen->aux_type == PNT_PACKED_SCREEN)
        return size >= PALETTES_BEGUN;
    return size == SCREEN_SIZE;
}

static void packed_draw(const struct specimen *specimen, struct picture *picture)
{
    uint8_t screen[SCREEN_SIZE] = {0};
    struct span packed = specimen->data;
    unpack_bytes(&packed, SPAN(screen));
    draw_screen(SPAN(screen), picture);
}

/* ---- 3,200 colours: a palette for each line, backwards ---- */

static bool many_colour_suits(const struct specimen *specimen)
{
    bool is_plain = specimen->size == PIXEL_BYTES + LINE_PALETTES_SIZE;
    if (specimen->type == PRODOS_PIC)
        return is_plain || (specimen->aux_type == PIC_3200 && specimen->size > PIXEL_BYTES);
    if (specimen->type != PRODOS_BIN)
        return false;
    return ends_with(specimen->name, ".3201") || (is_plain && ends_with(specimen->name, "3200"));
}

static bool is_packed_3200(const struct specimen *specimen)
{
    return specimen->type == PRODOS_BIN && ends_with(specimen->name, ".3201");
}

static bool many_colour_fits(struct specimen *specimen)
{
    return !is_packed_3200(specimen) || span_has(specimen->data, 0, PACKED_3200_SIGNATURE);
}

static void many_colour_draw(const struct specimen *specimen, struct picture *picture)
{
    uint8_t unpacked[PIXEL_BYTES] = {0};
    struct span bytes = specimen->data;
    struct span palettes = span_from(bytes, PIXEL_BYTES);
    if (is_packed_3200(specimen)) {
        palettes = span_from(bytes, PACKED_3200_SIGNATURE.size);
        struct span packed = span_from(palettes, LINE_PALETTES_SIZE);
        bytes = span_of(unpacked, unpack_bytes(&packed, SPAN(unpacked)));
    }

    picture_start(picture, WIDTH, LINES, 2);
    for (size_t y = 0; y < picture->rows; y++) {
        uint8_t palette[PALETTE_SIZE];
        for (size_t at = 0; at < PALETTE_SIZE; at += 2)
            put_le16(SPAN(palette), at, get_le16(palettes, (y + 1) * PALETTE_SIZE - 2 - at));
        super_hires_line(span_from(bytes, y * LINE_BYTES), 0, SPAN(palette),
                         picture_row(picture, y), WIDTH);
    }
}

/* ---- Paintworks: a palette, patterns, and a screen or a whole page ---- */

static bool paintworks_suits(const struct specimen *specimen)
{
    return specimen->type == PRODOS_PNT && specimen->aux_type == PNT_PAINTWORKS &&
           specimen->size > PAINTWORKS_PIXELS;
}

static void paintworks_draw(const struct specimen *specimen, struct picture *picture)
{
    uint8_t bytes[PAINTWORKS_LINES * LINE_BYTES] = {0};
    struct span packed = span_from(specimen->data, PAINTWORKS_PIXELS);
    size_t lines = unpack_bytes(&packed, SPAN(bytes)) / LINE_BYTES;

    picture_start(picture, WIDTH, MAX(lines, LINES), 2);
    for (size_t y = 0; y < picture->rows; y++)
        super_hires_line(span_from(SPAN(bytes), y * LINE_BYTES), 0, specimen->data,
                         picture_row(picture, y), WIDTH);
}

const struct previewer screen_previewer = {
    .title = "Super Hi-Res picture", .suits = screen_suits, .draw = screen_draw};
const struct previewer packed_screen_previewer = {.title = "packed Super Hi-Res picture",
                                                  .suits = packed_suits,
                                                  .fits = packed_fits,
                                                  .draw = packed_draw};
const struct previewer many_colour_previewer = {.title = "picture in 3,200 colours",
                                                .suits = many_colour_suits,
                                                .fits = many_colour_fits,
                                                .draw = many_colour_draw};
const struct previewer paintworks_previewer = {
    .title = "Paintworks picture", .suits = paintworks_suits, .draw = paintworks_draw};
