/* MacPaint: a page of black and white. */
#include "base/charset.h"
#include "codec/preview/preview.h"
#include "compress/unpack.h"

#define TYPE SPAN_OF_TEXT("PNTG")

enum {
    WIDTH = 576,
    ROWS = 720,
    HEADER_SIZE = 512,
    LAST_VERSION = 3,
    MACBINARY_TYPE = 65,
    MACBINARY_SIZE = 128
};

static bool has_type(const struct specimen *specimen)
{
    return span_has(SPAN(specimen->metadata.finder_info), FINDER_TYPE, TYPE);
}

static bool suits(const struct specimen *specimen)
{
    if (specimen->size <= HEADER_SIZE)
        return false;
    if (has_type(specimen))
        return true;
    return ends_with(specimen->name, ".MAC") || ends_with(specimen->name, ".PNTG");
}

/* One that was downloaded to an Apple II still has its wrapper. */
static struct span content_of(const struct specimen *specimen)
{
    bool is_wrapped = !has_type(specimen) && span_has(specimen->data, MACBINARY_TYPE, TYPE);
    return span_from(specimen->data, is_wrapped ? MACBINARY_SIZE : 0);
}

static bool fits(struct specimen *specimen)
{
    if (has_type(specimen))
        return true;

    struct span content = content_of(specimen);
    bool has_first_run = !span_is_zero(span_slice(content, HEADER_SIZE, 2));
    return get_be32(content, 0) <= LAST_VERSION && has_first_run;
}

static void draw(const struct specimen *specimen, struct picture *picture)
{
    uint8_t bits[WIDTH / 8 * ROWS] = {0};
    struct span packed = span_from(content_of(specimen), HEADER_SIZE);
    unpack_bits(&packed, SPAN(bits));

    picture_start(picture, WIDTH, ROWS, 1);
    for (size_t i = 0; i < picture->rows * WIDTH; i++)
        picture_row(picture, 0)[i] = (bits[i / 8] << (i % 8)) & 0x80 ? BLACK : WHITE;
}

const struct previewer macpaint_previewer = {
    .title = "MacPaint picture", .suits = suits, .fits = fits, .draw = draw};
