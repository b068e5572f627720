/* Apple Data Compression, which Disk Copy 6 uses: runs of plain bytes, and copies of earlier ones.
 */
#pragma once

#include "base/span.h"

/* Fills all of `output`. False if the input is corrupt, or ends too soon. */
bool adc_expand(struct span packed, struct span output);
