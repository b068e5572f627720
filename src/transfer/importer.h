/* What the parts of an import share. import.c walks the source, import_entry.c makes each file and
 * folder, and import_content.c decides a file's types and bytes. */
#pragma once

#include "transfer/import.h"
#include "transfer/source.h"

struct importer {
    const struct import_options *options;
    struct volume *volume; /* that is being written to */
    struct error *error;
    struct buffer path;     /* of the present source, for messages */
    uint64_t last_old_id;   /* nodes above this one were made by this import */
    struct buffer *claimed; /* IDs of the nodes that sources of this run have, or will have */
    unsigned depth;
    bool keeps_finder_folders; /* as desktop_carries_folders() */

    /* Once the disk is full, the rest is only measured, to say how much room is missing. */
    bool is_full;
    struct error why_full;
    uint64_t units_free; /* before the file or folder that did not fit */
    uint64_t units_needed;
};

/* A file on its way in. Start with a zeroed one, and fill `file`. */
struct incoming {
    struct whole_file file;
    const struct node *native; /* as source_native_node() */

    /* What `file` may come to refer to. */
    struct buffer converted;
    struct spool inherited_fork;
};

/* ---- import.c ---- */

/* Adds a remark about the present source. */
PRINTF_LIKE(2) void import_remark(struct importer *self, const char *format, ...);

/* ---- import_entry.c ---- */

/* Stores a file in a folder, in place of one of that name if the options allow. */
bool import_store_file(struct importer *self, struct incoming *incoming, struct node *folder,
                       const char *name);

/* Finds or makes the folder of that name. */
struct node *import_enter_folder(struct importer *self, struct node *parent, const char *name);

/* Gives a folder its metadata, once it is filled. One that was there before keeps its own. */
bool import_finish_folder(struct importer *self, struct node *folder, struct metadata *metadata);

/* ---- claim.c ---- */

/* Notes that a node is some source's, so that no other takes it by a fitted name. */
void import_claim(struct importer *self, const struct node *node);
bool import_is_claimed(const struct importer *self, const struct node *node);

/* Claims the node that has `name` as its own, if there is one, for a source that is yet to come. */
void import_reserve(struct importer *self, const struct node *folder, const char *name);

/* Whether the options let a source replace the file that its name was fitted to earlier. */
bool import_replaces_fitted(const struct importer *self);

/* Finds that file or folder, and makes it answer to `name`. `*found` is NULL if there is none. */
bool import_find_fitted(struct importer *self, struct node *folder, const char *name,
                        bool is_folder, struct node **found);

/* ---- import_content.c ---- */

/* Gives a file the types and the bytes that it is to be stored with. `replaced` may be NULL. */
bool import_prepare(struct importer *self, struct incoming *incoming, const char *name,
                    struct node *replaced);

void incoming_free(struct incoming *incoming);

#define LOCAL_INCOMING(name) __attribute__((cleanup(incoming_free))) struct incoming name = {0}
