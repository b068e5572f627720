/* Apple Preferred Format: a IIgs picture of any size, in named blocks. */
#include "codec/preview/super_hires.h"
#include "compress/unpack.h"

enum {
    BLOCK_NAME = 4,
    MAIN_MODE = 0,
    MAIN_WIDTH = 2,
    MAIN_PALETTE_COUNT = 4,
    MAIN_PALETTES = 6,
    LINE_PACKED_SIZE = 0,
    LINE_MODE = 2,
    LINE_ENTRY_SIZE = 4,
};

struct layout {
    size_t width, lines;
    struct span palettes, line_palettes, directory, packed;
};

static struct span find_block(struct span file, const char *name)
{
    for (size_t size; (size = get_le32(file, 0)) > BLOCK_NAME; file = span_from(file, size))
        if (span_equal(get_counted(file, BLOCK_NAME, UINT8_MAX), span_of_string(name)))
            return span_from(span_slice(file, 0, size), BLOCK_NAME + 1 + strlen(name));
    return NO_SPAN;
}

static struct layout lay_out(struct span file)
{
    struct span block = find_block(file, "MAIN");
    struct span many = find_block(file, "MULTIPAL");
    size_t palettes_size = (size_t)get_le16(block, MAIN_PALETTE_COUNT) * PALETTE_SIZE;
    struct span rest = span_from(block, MAIN_PALETTES + palettes_size);
    size_t lines = get_le16(rest, 0);
    return (struct layout){.width = (size_t)get_le16(block, MAIN_WIDTH) *
                                    (get_le16(block, MAIN_MODE) & MODE_640 ? 1 : 2),
                           .lines = lines,
                           .palettes = span_slice(block, MAIN_PALETTES, palettes_size),
                           .line_palettes =
                               span_slice(many, 2, (size_t)get_le16(many, 0) * PALETTE_SIZE),
                           .directory = span_slice(rest, 2, lines * LINE_ENTRY_SIZE),
                           .packed = span_from(rest, 2 + lines * LINE_ENTRY_SIZE)};
}

static bool suits(const struct specimen *specimen)
{
    return specimen->type == PRODOS_PNT && specimen->aux_type == 2;
}

static bool fits(struct specimen *specimen)
{
    struct layout layout = lay_out(specimen->data);
    if ((uint64_t)layout.width * layout.lines * 2 > MOST_PIXELS)
        specimen->refusal = "this picture has more than 16 million pixels";
    return !specimen->refusal && layout.width && layout.lines && layout.packed.size;
}

static struct span palette_for(const struct layout *layout, size_t y, unsigned mode)
{
    /* For a picture that brings none: what QuickDraw II starts with, in each mode. */
    static const uint8_t standard[2][PALETTE_SIZE] = {
        {0x00, 0x0, 0x77, 0x7, 0x41, 0x8, 0x2C, 0x7, 0x0F, 0x0, 0x80, 0x0, 0x70, 0xF, 0x00, 0xD,
         0xA9, 0xF, 0xF0, 0xF, 0xE0, 0x0, 0xDF, 0x4, 0xAF, 0xD, 0x8F, 0x7, 0xCC, 0xC, 0xFF, 0xF},
        {0x00, 0x0, 0x00, 0xF, 0xF0, 0x0, 0xFF, 0xF, 0x00, 0x0, 0x0F, 0x0, 0xF0, 0xF, 0xFF, 0xF,
         0x00, 0x0, 0x00, 0xF, 0xF0, 0x0, 0xFF, 0xF, 0x00, 0x0, 0x0F, 0x0, 0xF0, 0xF, 0xFF, 0xF}};
    struct span palette = span_from(layout->line_palettes, y * PALETTE_SIZE);
    if (!palette.size)
        palette = span_from(layout->palettes, (size_t)(mode & MODE_PALETTE) * PALETTE_SIZE);
    if (!palette.size)
        palette = layout->palettes;
    return palette.size ? palette : SPAN(standard[(mode & MODE_640) != 0]);
}

static void draw(const struct specimen *specimen, struct picture *picture)
{
    uint8_t bytes[(UINT16_MAX + 1) / 2];
    struct layout layout = lay_out(specimen->data);
    struct span room = span_slice(SPAN(bytes), 0, DIVIDE_UP(layout.width, 4));
    picture_start(picture, layout.width, layout.lines, 2);
    for (size_t y = 0; y < picture->rows; y++) {
        unsigned mode = get_le16(layout.directory, y * LINE_ENTRY_SIZE + LINE_MODE);
        struct span packed = span_slice(
            layout.packed, 0, get_le16(layout.directory, y * LINE_ENTRY_SIZE + LINE_PACKED_SIZE));
        layout.packed = span_from(layout.packed, packed.size);
        super_hires_line(span_slice(room, 0, unpack_bytes(&packed, room)), mode,
                         palette_for(&layout, y, mode), picture_row(picture, y), layout.width);
    }
}

const struct previewer preferred_previewer = {
    .title = "Apple Preferred picture", .suits = suits, .fits = fits, .draw = draw};
