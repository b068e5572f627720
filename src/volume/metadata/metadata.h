/* What a file has besides its name and forks, and how the three kinds of type stand for one
 * another. It describes a file, and also a change to one: what is not known stays as it is. */
#pragma once

#include "base/date.h"
#include "base/encoding.h"

enum known {
    KNOWN_PRODOS_TYPE = 1 << 0, /* with the aux type */
    KNOWN_PASCAL_TYPE = 1 << 1,
    KNOWN_FINDER_INFO = 1 << 2,
    KNOWN_ACCESS = 1 << 3,
    KNOWN_LOCK = 1 << 4,
    KNOWN_CREATED = 1 << 5,
    KNOWN_MODIFIED = 1 << 6,
    KNOWN_DOS_TYPE = 1 << 7, /* the ProDOS type stands for one of DOS's. This never travels. */
    KNOWN_TYPES = KNOWN_PRODOS_TYPE | KNOWN_PASCAL_TYPE | KNOWN_FINDER_INFO,
};

enum { FINDER_TYPE = 0, FINDER_CREATOR = 4, FINDER_CODE_SIZE = 4, FINDER_INFO_SIZE = 32 };

/* fdScript, or a folder's frScript. It names a script only if it has the flag. */
enum { FINDER_SCRIPT = 24, SCRIPT_IS_NAMED = 0x80 };

enum {
    PRODOS_TXT = 0x04,
    PRODOS_BIN = 0x06,
    PRODOS_DIR = 0x0F,
    PRODOS_DOS_S = 0xF2, /* these three stand for DOS types that ProDOS lacks */
    PRODOS_DOS_AA = 0xF3,
    PRODOS_DOS_BB = 0xF4,
    PRODOS_INT = 0xFA,
    PRODOS_BAS = 0xFC,
    PRODOS_REL = 0xFE,
    PRODOS_SYS = 0xFF,
    APPLESOFT_LOAD_ADDRESS = 0x0801,

    ACCESS_DEFAULT = 0xE3,
    ACCESS_WRITABLE = 0x02,
    ACCESS_NEEDS_BACKUP = 0x20,
    ACCESS_UNLOCKED = 0xC2, /* destroy, rename and write */
};

enum { PASCAL_BAD = 1, PASCAL_CODE = 2, PASCAL_TEXT = 3, PASCAL_DATA = 5, PASCAL_TYPES = 16 };

struct metadata {
    wall_time created, modified;
    unsigned known;
    uint16_t aux_type;
    uint8_t prodos_type, pascal_type, access;
    bool locked;
    uint8_t finder_info[FINDER_INFO_SIZE];
    uint8_t encoding; /* that the user reads the file in. It is never stored, merged or compared. */
};

/* Copies what `from` knows, of the fields in `wanted`. */
void metadata_merge(struct metadata *into, const struct metadata *from, unsigned wanted);

/* Works out those of the `wanted` fields that are not known but follow from others: one kind of
 * type from another, and the lock and the access byte from each other. */
struct metadata metadata_derive(const struct metadata *metadata, unsigned wanted);

/* Whether the Finder information holds nothing that the ProDOS type does not. */
bool metadata_finder_info_is_redundant(const struct metadata *metadata);

/* Whether the Pascal type can be told again from the ProDOS type that stands for it. */
bool metadata_pascal_type_maps(unsigned pascal_type);

/* What a file's name and text are in: the script that its Finder information names, or else the
 * user's encoding. To ask for Roman is to pass over that script. */
enum encoding metadata_encoding(const struct metadata *metadata);

/* Makes the Finder information true of a name that is stored in `encoding`. One in ASCII changes
 * nothing, and one that does not decode is no evidence of a script. */
void metadata_name_script(struct metadata *metadata, struct span name, enum encoding encoding);

/* Compares every field, known or not. */
bool metadata_equal(const struct metadata *a, const struct metadata *b);
