/* What a kind of archive has to supply: a reader of its members, and a row that describes it.
 * Folders, names, limits, the cache and `check` are the same for all, and are not its concern. */
#pragma once

#include "base/spool.h"
#include "volume/volume.h"

/* One fork of a member. A zeroed one is a fork that the member lacks. */
struct packed_fork {
    uint64_t size;           /* once it is unpacked, as the archive claims */
    uint64_t offset, number; /* whatever the format needs to find it again */
    uint64_t start;          /* in what that unpacks to, if the fork is only a part of it */
};

enum path_encoding {
    PATH_MAC, /* bytes as a disk would store them, with the member's `separator` between names */
    PATH_UTF8 /* composed and valid, with slashes between names */
};

/* A file or a folder, as its archive describes it. Nothing in it is to be trusted. */
struct member {
    struct span path; /* from the archive's top. The folders on the way need not be members. */
    enum path_encoding encoding;
    uint8_t separator; /* 0 if the path is a single name */
    bool is_folder;
    bool is_link; /* its data is the target of a symbolic link */
    bool is_disk; /* its data is a disk's blocks in order, with nothing around them */
    bool is_cut;  /* the file ends within its data. Only a format with `salvage` says so. */
    struct metadata metadata;
    struct packed_fork forks[FORKS];
};

/* Whoever is listing an archive. */
struct listing {
    /* Is given each member, whose path lasts only for the call. A failure ends the listing. */
    bool (*visit)(void *context, const struct member *member);
    void *context;
    uint32_t lost; /* the format sets it to the number of members that damage hides */
    bool is_cut;   /* the format sets it if the end is missing, with who knows how many members */
};

struct container;

struct archive_format {
    /* ARCHIVE_VOLUME_ENTRIES, and how this format's names and types differ from others'. It comes
     * first, so that a volume can find its format. */
    struct filesystem filesystem;
    const char *name;         /* among the containers that `info` lists: "ZIP" */
    const char *member_title; /* in a message, after "this" */

    /* It has one member, and is peeled off if that is a disk or an archive. */
    bool is_wrapper;
    const struct container *in_place; /* peels such a wrapper off without a copy; may be NULL */

    /* Whether a file of `size` bytes that starts with `head` is one of these. */
    bool (*recognise)(struct span head, uint64_t size);
    /* Visits the members in the archive's order, and unpacks no fork. Fails if a visit does, or if
     * damage leaves nothing that could be shown. */
    bool (*list)(struct reader archive, struct listing *listing);
    /* Fills an empty spool with a fork, and checks its checksum. The claimed size is within
     * EXPANSION_LIMIT, and no more than that size may be written. */
    bool (*unpack)(struct reader archive, const struct packed_fork *packed, struct spool *content);
    /* Fills an empty spool with the bytes before the cut, of the data of a member that has `is_cut`
     * and that the archive stands for. May be NULL. */
    bool (*salvage)(struct reader archive, const struct packed_fork *packed, struct spool *content);
    /* An archive in which just one member passes this test stands for that member, and is peeled
     * off like a container. NULL if the archive always shows its members. */
    bool (*may_stand_for)(const struct member *member);
};

/* The rows, each in a file of its own. archive.c has the table. */
extern const struct archive_format shrinkit_format, zip_format, stuffit_format, stuffit5_format,
    compact_pro_format, binary2_format;
