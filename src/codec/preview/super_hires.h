/* What the IIgs's formats share: a line of its screen. */
#pragma once

#include "codec/preview/preview.h"

enum {
    PRODOS_PNT = 0xC0,
    PRODOS_PIC = 0xC1,

    PALETTE_SIZE = 32,
    MODE_640 = 0x80,
    MODE_FILL = 0x20,
    MODE_PALETTE = 0x0F,
};

/* Each byte gives four of the `width` pixels. What `bytes` and `palette` lack counts as zeros. */
void super_hires_line(struct span bytes, unsigned mode, struct span palette, colour *pixels,
                      size_t width);
