/* Giving a member its place in the tree. Its path is made into plain names, one folder at a time,
 * so that none can lead anywhere but down. */
#pragma once

#include "archive/format.h"

/* Adds a node with `entry` under the volume's root, and the folders on the way to it. A folder that
 * is there already is used again, and any other name that is taken gets a number. */
bool member_attach(struct volume *volume, const struct member *member, const struct entry *entry);
