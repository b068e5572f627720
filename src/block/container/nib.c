/* A .nib or .nb2 file is 5.25" tracks of a fixed length, as the drive delivered their bytes. */
#include "block/container/container.h"
#include "block/container/gcr.h"

enum { TRACK_SIZE = 6656, NB2_TRACK_SIZE = 6384, USUAL_TRACKS = 35, MOST_TRACKS = 50 };

struct device *nibbles_open(struct device *outer, uint64_t start, uint64_t size)
{
    struct gcr_disk disk;
    size_t track_size = size % NB2_TRACK_SIZE == 0 ? NB2_TRACK_SIZE : TRACK_SIZE;
    gcr_begin(&disk, GCR_5_25, 1);
    for (unsigned track = 0; track < MIN(GCR_5_25_TRACKS, size / track_size); track++) {
        uint8_t turns[2 * TRACK_SIZE];
        if (!device_read(outer, start + (uint64_t)track * track_size, span_of(turns, track_size)))
            continue;
        memcpy(turns + track_size, turns, track_size);
        gcr_add_track(&disk, track, 0, span_of(turns, 2 * track_size));
    }
    return gcr_finish(&disk, outer);
}

/* There is no header. But a drive delivers only bytes with the high bit set, and marks among them.
 */
static bool nib_recognise(struct span head, uint64_t size)
{
    size_t low = 0;
    size_t marks = 0;
    if (size > (uint64_t)(MOST_TRACKS + 1) * TRACK_SIZE)
        return false;
    for (size_t at = 0; at + sizeof(uint64_t) <= head.size && low < head.size / 8;
         at += sizeof(uint64_t)) {
        uint64_t bytes;
        memcpy(&bytes, head.data + at, sizeof bytes);
        low += (size_t)__builtin_popcountll(~bytes & UINT64_C(0x8080808080808080));
    }
    if (low >= head.size / 8)
        return false;
    for (size_t i = 0; i < head.size; i++)
        marks += get_be16(head, i) == 0xD5AA;
    return marks >= 8 || size == (uint64_t)USUAL_TRACKS * TRACK_SIZE;
}

static struct device *nib_open(struct device *outer, struct span head)
{
    (void)head;
    return nibbles_open(outer, 0, outer->size);
}

const struct container nib_container = {"NIB", nib_recognise, nib_open, NULL};
