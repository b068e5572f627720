/* Paths with * and ? in them. */
#pragma once

#include "volume/tree.h"

/* Appends a pointer to each node under `top` that matches, in any case, and in the disk's order. */
void pattern_find(struct node *top, const char *pattern, struct buffer *nodes);
