/* The Print Shop's clip art, in black or in the three inks of the IIgs version. */
#include "codec/preview/preview.h"

enum {
    DOTS = 88,
    ROWS = 52,
    PLANE_SIZE = DOTS / 8 * ROWS,
    INKS = 3,

    PRINT_SHOP_GS = 0xF8,
    GS_BLACK = 0xC313,
    GS_COLOUR = 0xC323,
};

/* The first Print Shop's files load at $4800, $5800, $6800 or $7800. */
static bool is_load_address(unsigned address)
{
    return address >= 0x4800 && address <= 0x7800 && address % 0x1000 == 0x800;
}

static bool suits(const struct specimen *specimen)
{
    if (specimen->type == PRINT_SHOP_GS && specimen->aux_type == GS_BLACK)
        return specimen->size >= PLANE_SIZE;
    if (specimen->type == PRINT_SHOP_GS && specimen->aux_type == GS_COLOUR)
        return specimen->size >= (size_t)INKS * PLANE_SIZE;

    if (specimen->type != PRODOS_BIN || !is_load_address(specimen->aux_type))
        return false;
    return specimen->size == PLANE_SIZE || specimen->size == PLANE_SIZE + 4;
}

/* A dot is printed two wide and three high. */
static void draw(const struct specimen *specimen, struct picture *picture)
{
    /* By the bits of yellow, magenta and cyan. */
    static const colour mixtures[] = {WHITE, 0x00F, 0xF00, 0xC0C, 0xFF0, 0x0F0, 0xF60, BLACK};
    size_t plane_step = specimen->aux_type == GS_COLOUR ? PLANE_SIZE * 8 : 0;

    picture_start(picture, (size_t)2 * DOTS, ROWS, 3);
    for (size_t y = 0; y < picture->rows; y++) {
        for (size_t x = 0; x < picture->width; x++) {
            unsigned inks = 0;
            for (size_t ink = 0; ink < INKS; ink++)
                inks = inks << 1 | get_bit(specimen->data, ink * plane_step + y * DOTS + x / 2);
            picture_row(picture, y)[x] = mixtures[inks];
        }
    }
}

const struct previewer print_shop_previewer = {
    .title = "Print Shop picture", .suits = suits, .draw = draw};
