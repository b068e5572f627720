/* Where a file goes that is sent to the root of a drive, which holds nothing but volumes. */
#pragma once

#include "volume/volume.h"

/* The folder that has `name`, or is to get it. That is `folder` itself, unless it is the root of a
 * drive with one volume whose folder has another name: then it is that volume's root. */
struct node *drive_folder_for(struct node *folder, const char *name);

/* Fails with EPERM, and says what to do, if `folder` holds only volumes. */
bool folder_takes_files(const struct node *folder);
