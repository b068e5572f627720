/* The records of a ShrinkIt (NuFX) archive. Each is a file or a disk, with its parts in threads. */
#pragma once

#include "base/date.h"
#include "base/reader.h"

enum nufx_part { NUFX_DATA, NUFX_DISK, NUFX_RESOURCE, NUFX_PARTS };

struct nufx_thread {
    uint64_t offset; /* 0 if there is no such thread */
    uint64_t size;   /* once it is expanded */
    uint32_t packed_size;
    uint16_t format, crc;
    bool has_crc;
};

struct nufx_record {
    uint64_t end; /* where the next record starts */
    struct nufx_thread threads[NUFX_PARTS];
    uint32_t type, aux_type;
    uint8_t access, separator;
    bool is_folder, has_finder_info;
    wall_time created, modified;
    uint8_t finder_info[32];
    size_t path_size;
    uint8_t path[1024];
};

/* Whether a file of `size` bytes that starts with `head` is an archive: bare, self-extracting, as
 * the only member of a Binary II, or behind some other header. */
bool nufx_recognise(struct span head, uint64_t size);

/* Finds the offset of the first record, and how many there are. Fails if the header is damaged. */
bool nufx_begin(struct reader archive, uint64_t *first, uint32_t *count);

/* Reads the header and the path of the record at `offset`. Fails with EIO if it is damaged. */
bool nufx_read_record(struct reader archive, uint64_t offset, struct nufx_record *record);

/* Fills an empty buffer with what a thread holds, and checks its CRC. A stored thread that has no
 * CRC may give fewer bytes than its size. */
bool nufx_expand(struct reader archive, const struct nufx_thread *thread, struct buffer *content);

/* Fills an empty buffer with what a thread holds before the end of the file, which no CRC vouches
 * for. Fails if that is nothing, as it always is with Squeeze. */
bool nufx_salvage(struct reader archive, const struct nufx_thread *thread, struct buffer *content);
