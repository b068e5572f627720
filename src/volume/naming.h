/* Giving a node a name that its disk may not be able to hold. */
#pragma once

#include "volume/tree.h"

/* Whether the disk can hold the name as it is. If not, the image's error says why. */
bool naming_is_legal(const struct node *folder, const char *name);

/* Whether it is #NAME#, as Emacs calls its copy of unsaved work. */
bool naming_is_auto_save(const char *name);

/* As node_create() and node_move(). With `fit`, an illegal name is stored as a close, unique,
 * legal one, and the node answers to both. */
struct node *naming_create(struct node *folder, const char *name, bool is_folder, bool fit);
bool naming_move(struct node *node, struct node *folder, const char *name, bool fit);

/* Gives a node whose stored name was made up another, so that a file may really have the first. */
bool naming_step_aside(struct node *node);

/* What is put before a name to fit it, so that it keeps its meaning: "DOT", "AUTO" or nothing. */
const char *naming_mark_for(const char *name);
