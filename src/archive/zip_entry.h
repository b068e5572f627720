/* One entry of a zip's directory: its fixed fields, then a name, extra fields and a comment. */
#pragma once

#include "archive/zip.h"

#define ZIP_ENTRY_SIGNATURE SPAN_OF_TEXT("PK\x01\x02")
#define ZIP_HEADER_SIGNATURE SPAN_OF_TEXT("PK\x03\x04")

/* Replaces what `entry` holds with the entry at `offset`, or with nothing if none starts there. */
bool zip_entry_load(struct reader archive, uint64_t offset, struct buffer *entry);

/* All but `entry_offset` and `is_folder`. `header_offset` counts from the start of the archive. */
struct zip_member zip_entry_describe(struct span entry);

/* Appends the member's path, in composed UTF-8 and with slashes. */
void zip_entry_path(struct span entry, struct buffer *path);
