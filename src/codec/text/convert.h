/* Old text and programs as UTF-8 with LF, and back. docs/convert.md gives the rules. */
#pragma once

#include "base/reader.h"
#include "volume/volume.h"

/* What the new bytes of a file take their habits from. */
struct precedent {
    struct span bytes; /* the file before the edit; empty for a new one */
    uint16_t aux_type;
    enum encoding encoding;
};

struct converter {
    /* False if the bytes are not what their type says, and must stay as they are. Only a
     * Macintosh's text has an encoding, on whichever disk it lies. */
    bool (*decode)(struct span bytes, enum encoding encoding, struct buffer *text);
    /* Takes text from text_tidy(). Errors name the line. */
    bool (*encode)(struct span text, struct precedent precedent, struct buffer *bytes,
                   struct error *error);
    bool must_round_trip; /* a file that its own text would not reproduce is read-only */
};

extern const struct converter applesoft_converter, prodos_text_converter, dos_text_converter,
    mac_text_converter, pascal_text_converter;

/* In bytes, both as it is saved and as it is on the disk, so that what goes in comes out. */
enum { LARGEST_TEXT = 64 << 20 };

/* NULL for a file that is not converted. */
const struct converter *converter_for(const struct metadata *metadata);

/* Whether a user would expect the file to be converted, though it may have no converter. */
bool convert_is_text_type(const struct metadata *metadata);

/* Adds the type that makes a new file of this name a converted one, if there is one. */
void convert_type_by_name(const struct filesystem *filesystem, const char *name,
                          struct metadata *metadata);

/* Adds the type that plain text has on this file system. */
void convert_type_as_text(const struct filesystem *filesystem, struct metadata *metadata);

enum conversion { NOT_CONVERTED, CONVERTED, CONVERTED_READ_ONLY };

/* Fills an empty buffer, unless the result is NOT_CONVERTED. */
enum conversion convert_to_text(const struct metadata *metadata, struct span bytes,
                                struct buffer *text);

/* As convert_to_text(), for bytes that have yet to be read. Too many, or unreadable ones, are
 * NOT_CONVERTED. */
enum conversion convert_read(const struct metadata *metadata, struct reader bytes,
                             struct buffer *text);

/* Fills an empty buffer for a file that has a converter. Text that is what `original` already
 * says gives the same bytes. Fails, naming the line, on text that the format cannot hold; with
 * EFBIG on more than convert_read() would convert back; and with EACCES on an edit of a file that
 * is CONVERTED_READ_ONLY. */
bool convert_from_text(const struct metadata *metadata, struct span saved, struct span original,
                       struct buffer *bytes, struct error *error);
