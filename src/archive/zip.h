/* A zip's directory, and the members that it describes.
 *
 * It is read here, with zlib only to inflate. minizip is two libraries that differ under one name,
 * and trusts a count that has wrapped. libzip loads OpenSSL, which adds 1.7 ms to every start. */
#pragma once

#include "base/date.h"
#include "base/spool.h"

struct zip_member {
    uint64_t entry_offset;  /* of its entry in the directory, from the start of the file */
    uint64_t header_offset; /* of the header that its bytes follow, likewise */
    uint64_t size, packed_size;
    uint32_t crc;
    uint16_t method;
    wall_time modified;
    bool is_folder, is_link, is_encrypted;
    bool is_cut; /* the file ends within it. Its sizes may then be only what is there. */
};

/* An archive that was to be split starts with a mark of four bytes, even if it has one piece. */
bool zip_starts_with_mark(struct span head);

/* Whether a file that starts so is a zip. Four bytes are enough. */
bool zip_recognise(struct span head);

/* `path` is UTF-8 with slashes, and otherwise as the archive gives it: it is not to be trusted. */
typedef bool zip_visitor(void *context, const char *path, const struct zip_member *member);

/* Visits each member, and stops when that fails. Fails too if the directory is corrupt, or has too
 * many members. Other data may come before the archive. If there is no directory, it sets `*is_cut`
 * and visits the members that start before the cut, of which there must be one. */
bool zip_list(struct reader archive, zip_visitor *visit, void *context, bool *is_cut);

/* Describes again the member that was listed with these offsets, as far as extracting needs. */
bool zip_find(struct reader archive, uint64_t entry_offset, uint64_t header_offset,
              struct zip_member *member);

/* Fills an empty spool with a member's first `most` bytes, and checks the CRC if that is all of
 * them. The spool is left empty on failure. */
bool zip_extract(struct reader archive, const struct zip_member *member, uint64_t most,
                 struct spool *content);

/* Fills an empty spool with what a member has before the cut, which no CRC vouches for. */
bool zip_salvage(struct reader archive, const struct zip_member *member, struct spool *content);

/* Fails with EIO, as the archive is not what its own records say. */
bool zip_fail_as_corrupt(struct error *error);
