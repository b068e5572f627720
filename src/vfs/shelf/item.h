/* The shelf's own table of items. */
#pragma once

#include "vfs/shelf/shelf.h"

/* With no `folder`, the top one. NULL if memory runs out. */
struct item *item_add(struct shelf *shelf, struct item *folder, const char *name,
                      enum item_kind kind);

/* These close and free items. */
void item_remove(struct shelf *shelf, struct item *item);
void item_remove_children(struct shelf *shelf, struct item *item);

/* These ask the table alone, and return NULL if it has no such item. */
struct item *item_named(const struct shelf *shelf, const struct item *folder, const char *name);
struct item *item_numbered(const struct shelf *shelf, uint32_t number);

/* opened.c */
struct facts facts_of(const struct stat *status);
bool facts_equal(struct facts a, struct facts b);
int64_t facts_age(const struct facts *facts);

/* Whether a file that another program holds open may differ from the copy that is shown. */
bool item_has_drifted(const struct item *item);

unsigned item_zip_depth(const struct item *item);

/* members.c: adds an item for each member of a zip, and says how many are files. */
bool item_add_members(struct shelf *shelf, struct item *zip, size_t *files);

/* classify.c: gives an item that is ITEM_UNREAD its kind, and its flaw if it has one. */
void item_classify(struct shelf *shelf, struct item *item);

bool is_size_of_floppy(uint64_t size);
