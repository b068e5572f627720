/* The Apple II's hi-res and double hi-res screens, as a colour monitor shows them. */
#include "base/charset.h"
#include "codec/preview/preview.h"
#include "compress/unpack.h"

enum {
    PAGE_SIZE = 8192,
    FIRST_PAGE = 0x2000,
    SECOND_PAGE = 0x4000,
    LAST_HOLE = 8, /* which is not shown, and often not saved */
    ROWS = 192,
    ROW_BYTES = 40,
    BITS_IN_BYTE = 7,
    DOTS = 280,
    WIDTH = 560,

    PRODOS_FOT = 0x08,
    PACKED_HIRES = 0x4000,
    PACKED_DOUBLE = 0x4001,
};

/* The sixteen colours, with the values that the IIgs gives them. */
static const colour PALETTE[] = {0x000, 0xD03, 0x009, 0xD2D, 0x072, 0x555, 0x22F, 0x6AF,
                                 0x850, 0xF60, 0xAAA, 0xF98, 0x1D0, 0xFF0, 0x4F9, 0xFFF};

static bool is_packed(const struct specimen *specimen)
{
    return specimen->type == PRODOS_FOT && specimen->aux_type >= PACKED_HIRES;
}

static bool is_named(const struct specimen *specimen)
{
    const char *name = specimen->name;
    return ends_with(name, ".PIC") || ends_with(name, "HR") || ends_with(name, "HGR");
}

static bool suits(const struct specimen *specimen, size_t pages, unsigned packed_kind)
{
    if (is_packed(specimen))
        return specimen->aux_type == packed_kind;
    if (specimen->size < pages * PAGE_SIZE - LAST_HOLE || specimen->size > pages * PAGE_SIZE)
        return false;
    if (specimen->type == PRODOS_FOT)
        return true;

    bool is_on_a_page = specimen->aux_type == FIRST_PAGE || specimen->aux_type == SECOND_PAGE;
    return specimen->type == PRODOS_BIN && (is_on_a_page || is_named(specimen));
}

/* Programs load there too. These opcodes make a sixth of one, and each is rare in a picture. */
static bool is_no_program(struct specimen *specimen)
{
    enum {
        JSR = 0x20,
        RTS = 0x60,
        STA_ZERO_PAGE = 0x85,
        STA = 0x8D,
        LDA_NUMBER = 0xA9,
        BNE = 0xD0,
        BEQ = 0xF0
    };
    if (specimen->type == PRODOS_FOT)
        return true;

    size_t counts[UINT8_MAX + 1] = {0};
    for (size_t i = 0; i < specimen->data.size; i++)
        counts[specimen->data.data[i]]++;

    size_t used = specimen->data.size - counts[0];
    size_t stores = counts[STA_ZERO_PAGE] + counts[STA];
    size_t branches = counts[BNE] + counts[BEQ];
    size_t rarest = MIN(MIN(counts[JSR], counts[LDA_NUMBER]), MIN(stores, branches));
    size_t all = counts[JSR] + counts[RTS] + counts[LDA_NUMBER] + stores + branches;
    return rarest <= used / 100 || all <= used / 10;
}

static void load_screen(const struct specimen *specimen, struct span screen)
{
    struct span data = specimen->data;
    if (is_packed(specimen))
        unpack_bytes(&data, screen);
    else
        span_put(screen, 0, data);
}

/* The screen is three bands of eight lines of text, each of eight rows, all interleaved. */
static size_t row_offset(size_t y)
{
    return y % 8 * 1024 + y / 8 % 8 * 128 + y / 64 * ROW_BYTES;
}

/* Two lit dots together are white. One alone has the colour of its column, and so has a gap between
 * two such. A byte's high bit turns its colours, by moving its dots half their width. */
static void draw_row(const uint8_t *bytes, colour *pixels)
{
    enum { MARGIN = 2, PURPLE = 3, BLUE = 6, ORANGE = 9, GREEN = 12 };
    static const uint8_t hues[2][2] = {{PURPLE, GREEN}, {BLUE, ORANGE}};

    bool dots[DOTS + 2 * MARGIN] = {0};
    for (size_t x = 0; x < DOTS; x++)
        dots[MARGIN + x] = (bytes[x / BITS_IN_BYTE] >> (x % BITS_IN_BYTE)) & 1;

    for (size_t x = 0; x < DOTS; x++) {
        const bool *lit = dots + MARGIN + x;
        size_t shift = bytes[x / BITS_IN_BYTE] >> 7;
        colour shown = BLACK;
        if (lit[0])
            shown = lit[-1] || lit[1] ? WHITE : PALETTE[hues[shift][x % 2]];
        else if (lit[-1] && lit[1] && !(lit[-2] && lit[2]))
            shown = PALETTE[hues[shift][1 - x % 2]];

        for (size_t at = 2 * x + shift; at < MIN(2 * x + 3, WIDTH); at++)
            pixels[at] = shown;
    }
}

static bool hires_suits(const struct specimen *specimen)
{
    return suits(specimen, 1, PACKED_HIRES);
}

static void draw_pages(const struct specimen *specimen, size_t pages, struct picture *picture)
{
    uint8_t screen[2 * PAGE_SIZE] = {0};
    load_screen(specimen, span_of(screen, pages * PAGE_SIZE));

    picture_start(picture, WIDTH, pages * ROWS, 2);
    for (size_t y = 0; y < picture->rows; y++) {
        const uint8_t *page = screen + y / ROWS * PAGE_SIZE;
        draw_row(page + row_offset(y % ROWS), picture_row(picture, y));
    }
}

static void hires_draw(const struct specimen *specimen, struct picture *picture)
{
    draw_pages(specimen, 1, picture);
}

/* In either mode a colour repeats after four dots. Counts the dots that break that pattern, where
 * one byte is shown to the left of another. */
static size_t breaks_between(unsigned left, unsigned right)
{
    enum { PERIOD = 4 };
    unsigned differences = (left >> (BITS_IN_BYTE - PERIOD)) ^ right;

    size_t count = 0;
    for (unsigned dot = 0; dot < PERIOD; dot++)
        count += (differences >> dot) & 1U;
    return count;
}

/* How badly neighbouring bytes join, for each way to show 16K. */
struct breaks {
    size_t as_pages, as_double;
};

static struct breaks count_breaks(struct span data)
{
    struct breaks breaks = {0};

    for (size_t y = 0; y < ROWS; y++) {
        struct span first = span_slice(data, row_offset(y), ROW_BYTES);
        struct span second = span_slice(data, PAGE_SIZE + row_offset(y), ROW_BYTES);

        for (size_t x = 0; x + 1 < ROW_BYTES; x++) {
            breaks.as_pages += breaks_between(get_u8(first, x), get_u8(first, x + 1));
            breaks.as_pages += breaks_between(get_u8(second, x), get_u8(second, x + 1));
            breaks.as_double += breaks_between(get_u8(first, x), get_u8(second, x));
            breaks.as_double += breaks_between(get_u8(second, x), get_u8(first, x + 1));
        }
    }
    return breaks;
}

/* The type FOT says that 16K are one picture. */
static bool two_pages_suit(const struct specimen *specimen)
{
    return specimen->type == PRODOS_BIN && suits(specimen, 2, PACKED_DOUBLE);
}

/* Double hi-res is the more common, so pages must join clearly better than it would. */
static bool two_pages_fit(struct specimen *specimen)
{
    struct breaks breaks = count_breaks(specimen->data);
    bool joins_as_pages = breaks.as_pages + breaks.as_pages / 8 < breaks.as_double;
    return joins_as_pages && is_no_program(specimen);
}

static void two_pages_draw(const struct specimen *specimen, struct picture *picture)
{
    draw_pages(specimen, 2, picture);
}

/* Bytes come from the two pages in turn. A pixel's colour is the four bits around it, each with the
 * weight that its column has. */
static void draw_double_row(const uint8_t *bytes, colour *pixels)
{
    unsigned window = 0;
    for (size_t x = 0; x < WIDTH; x++) {
        size_t column = x / BITS_IN_BYTE;
        unsigned byte = bytes[column % 2 * PAGE_SIZE + column / 2];
        unsigned lit = (byte >> (x % BITS_IN_BYTE)) & 1U;
        unsigned weight = (x + 1) % 4;
        window = (window & ~(1U << weight)) | lit << weight;

        size_t first = x < 4 ? 0 : x - 2;
        for (size_t at = first; at <= x; at++)
            pixels[at] = PALETTE[window];
    }
}

static bool double_suits(const struct specimen *specimen)
{
    return suits(specimen, 2, PACKED_DOUBLE);
}

/* Double hi-res is saved from the first page. From the second, 16K reach past the screen and may be
 * anything, so there the bytes must look like a picture. */
static bool double_fits(struct specimen *specimen)
{
    if (!is_no_program(specimen))
        return false;

    bool is_known_by_address = specimen->type == PRODOS_BIN && !is_named(specimen);
    if (!is_known_by_address || specimen->aux_type == FIRST_PAGE)
        return true;

    struct breaks breaks = count_breaks(specimen->data);
    return breaks.as_double + breaks.as_double / 8 <= breaks.as_pages;
}

static void double_draw(const struct specimen *specimen, struct picture *picture)
{
    uint8_t screen[2 * PAGE_SIZE] = {0};
    load_screen(specimen, SPAN(screen));

    picture_start(picture, WIDTH, ROWS, 2);
    for (size_t y = 0; y < picture->rows; y++)
        draw_double_row(screen + row_offset(y), picture_row(picture, y));
}

const struct previewer hires_previewer = {
    .title = "hi-res picture", .suits = hires_suits, .fits = is_no_program, .draw = hires_draw};
const struct previewer two_pages_previewer = {.title = "pair of hi-res pictures",
                                              .suits = two_pages_suit,
                                              .fits = two_pages_fit,
                                              .draw = two_pages_draw};
const struct previewer double_hires_previewer = {.title = "double hi-res picture",
                                                 .suits = double_suits,
                                                 .fits = double_fits,
                                                 .draw = double_draw};
