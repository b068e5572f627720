/* Checking and repairing all of an image. */
#pragma once

#include "image/image.h"
#include "volume/scan/scan.h"

/* Scans every volume, and the containers and the journal as well. */
void scan_image(struct image *image, struct scan *scan);

/* Scans, and then mends what it can in the open transaction. Findings that are gone afterwards
 * are marked, and new ones added. `damage` counts what remains.
 *
 * It fails if a volume's directory cannot be found, or if any fork that could be read before would
 * be lost or altered; each of those becomes a finding. After a failure the transaction must be
 * dropped, and the tree is stale. */
bool scan_and_repair(struct image *image, struct scan *scan);
