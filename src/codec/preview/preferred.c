/* Apple Preferred Format: a IIgs picture of any size, in named blocks. */
#include "codec/preview/super_hires.h"
#include "compress/unpack.h"

enum {
    PNT_PREFERRED = 2, /* the aux type */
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

/* What follows the name in the first block that has it. Empty if there is none. */
static struct span find_block(struct span file, const char *name)
{
    for (size_t size = get_le32(file, 0); size > BLOCK_NAME; size = get_le32(file, 0)) {
        if (span_equal(get_counted(file, BLOCK_NAME, UINT8_MAX), span_of_string(name)))
            return span_from(span_slice(file, 0, size), BLOCK_NAME + 1 + strlen(name));
        file = span_from(file, size);
    }
    return NO_SPAN;
}

static struct layout lay_out(struct span file)
{
    struct layout layout;
    struct span block = find_block(file, "MAIN");
    size_t pixel_width = get_le16(block, MAIN_MODE) & MODE_640 ? 1 : 2;
    layout.width = get_le16(block, MAIN_WIDTH) * pixel_width;

    size_t palettes_size = (size_t)get_le16(block, MAIN_PALETTE_COUNT) * PALETTE_SIZE;
    layout.palettes = span_slice(block, MAIN_PALETTES, palettes_size);

    struct span rest = span_from(block, MAIN_PALETTES + palettes_size);
    layout.lines = get_le16(rest, 0);
    layout.directory = span_slice(rest, 2, layout.lines * LINE_ENTRY_SIZE);
    layout.packed = span_from(rest, 2 + layout.lines * LINE_ENTRY_SIZE);

    struct span many = find_block(file, "MULTIPAL");
    layout.line_palettes = span_slice(many, 2, (size_t)get_le16(many, 0) * PALETTE_SIZE);
    return layout;
}

static bool suits(const struct specimen *specimen)
{
    return specimen->type == PRODOS_PNT && specimen->aux_type == PNT_PREFERRED;
}

static bool fits(struct specimen *specimen)
{
    struct layout layout = lay_out(specimen->data);
    if ((uint64_t)layout.width * layout.lines * 2 > MOST_PIXELS)
        specimen->refusal = "this picture has more than 16 million pixels";
    if (specimen->refusal)
        return false;

    return layout.width && layout.lines && layout.packed.size;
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
        struct span entry = span_from(layout.directory, y * LINE_ENTRY_SIZE);
        struct span packed = span_slice(layout.packed, 0, get_le16(entry, LINE_PACKED_SIZE));
        layout.packed = span_from(layout.packed, packed.size);

        unsigned mode = get_le16(entry, LINE_MODE);
        size_t size = unpack_bytes(&packed, room);
        super_hires_line(span_slice(room, 0, size), mode, palette_for(&layout, y, mode),
                         picture_row(picture, y), layout.width);
    }
}

const struct previewer preferred_previewer = {
    .title = "Apple Preferred picture", .suits = suits, .fits = fits, .draw = draw};
