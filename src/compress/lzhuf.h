/* Yoshizaki and Okumura's LZHUF, as DART uses it: with no length in front, and a window that
 * starts as zeros. */
#pragma once

#include "base/span.h"

/* Fills `into`. Fails if `packed` ends too soon. */
bool lzhuf_expand(struct span packed, struct span into);
