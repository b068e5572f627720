/* ShrinkIt's compression: run lengths and then LZW, 4K at a time. */
#pragma once

#include "base/buffer.h"

enum lzw_version { LZW_1, LZW_2 };

/* Fills an empty buffer with the `size` bytes that `packed` holds. Fails if they are corrupt or
 * cut short, and then leaves the chunks before the fault. LZW/1 carries a CRC, which is checked. */
bool lzw_expand(enum lzw_version version, struct span packed, size_t size, struct buffer *content,
                struct error *error);
