/* The text of BinHex 4: six bits to a character, over run-length coded bytes. Mail and news split
 * it into parts, so lines that are no part of it may come anywhere. */
#pragma once

#include "base/reader.h"

/* Hands `take` the bytes from `start` to `start + size` of what `text` decodes to, in pieces, with
 * offsets that count from `start`. `text` begins after the opening colon. Fails with EIO if it ends
 * too soon. */
bool binhex_decode(struct reader text, uint64_t start, uint64_t size, piece_taker *take,
                   void *context);
