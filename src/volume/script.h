/* Which encoding each name of a volume is in. docs/encodings.md gives the rules.
 *
 * The tree finds a name by its spelling, so that a lookup never gives a file of another name. A
 * disk compares bytes, and two names that the host tells apart may be the same to it. */
#pragma once

#include "volume/volume.h"

/* A name as a disk is to store it. */
struct stored_name {
    struct disk_name bytes;
    enum encoding encoding;
};

/* Whether its names may be in any encoding but Roman. */
static inline bool volume_has_scripts(const struct volume *volume)
{
    return volume->filesystem->types.stored & KNOWN_FINDER_INFO;
}

/* That of the volume's own name, and of each file's that does not name its script. */
enum encoding volume_encoding(const struct volume *volume);

/* Spells the volume's own name. */
void volume_spell_name(const struct volume *volume, char spelling[SPELLING_SIZE]);

/* The first encoding that has all of a new name, or else the volume's. `own` is tried first, unless
 * it is ENCODING_DEFAULT. */
enum encoding script_choose(const struct volume *volume, const char *spelling, enum encoding own);

/* Converts a file's new name, in the encoding that script_choose() gives. Fails as name_check(). */
bool script_store(const struct volume *volume, const char *spelling, enum encoding own,
                  struct stored_name *name);

/* The node whose name the disk could not tell from `name`, however it is spelled. It is always NULL
 * while all names are Roman, since tree_find() then gives the same answer. */
struct node *script_find_holder(const struct node *folder, const struct stored_name *name);

/* The node that has the very bytes that `spelling` would be stored as, under another spelling. */
struct node *script_find_same(const struct node *folder, const char *spelling);

/* As tree_attach(), for a name whose encoding is known. */
bool script_attach(struct node *node, struct node *folder, struct span name,
                   enum encoding encoding);
