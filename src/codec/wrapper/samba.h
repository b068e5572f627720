/* The extended attributes in which Samba keeps what it knows of a file. */
#pragma once

#include "base/buffer.h"
#include "volume/metadata/metadata.h"

/* A file's DOS attributes, of which a disk can hold only "read-only", as its lock. */
#define SAMBA_DOS_ATTRIBUTES "user.DOSATTRIB"

/* Where vfs_fruit looks for Finder information. The value reads as an AppleDouble file. */
#define SAMBA_FINDER_INFO "user.org.netatalk.Metadata"

/* Whether a value of SAMBA_DOS_ATTRIBUTES says "read-only". */
bool samba_is_read_only(struct span value);

/* Each appends a value. */
void samba_append_read_only(struct buffer *value);
void samba_append_finder_info(const struct metadata *metadata, struct buffer *value);
