/* A .nib or .nb2 file is 5.25" tracks of a fixed length, as the drive delivered their bytes. */
#include "block/container/container.h"
#include "block/container/gcr.h"

enum { TRACK_SIZE = 6656, NB2_TRACK_SIZE = 6384, USUAL_TRACKS = 35, MOST_TRACKS = 50 };
enum { MARK_LEAD = 0xD5AA, FEWEST_MARKS = 8 };

#define HIGH_BITS UINT64_C(0x8080808080808080)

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

/* Whether under an eighth of the bytes lack the high bit. Every image is asked, so this takes them
 * eight at a time. */
static bool is_mostly_high(struct span head)
{
    size_t limit = head.size / 8;
    size_t low = 0;

    for (size_t at = 0; at + sizeof(uint64_t) <= head.size && low < limit; at += sizeof(uint64_t)) {
        uint64_t bytes;
        memcpy(&bytes, head.data + at, sizeof bytes);
        low += (size_t)__builtin_popcountll(~bytes & HIGH_BITS);
    }
    return low < limit;
}

static size_t count_marks(struct span head)
{
    size_t marks = 0;
    for (size_t i = 0; i < head.size; i++)
        if (get_be16(head, i) == MARK_LEAD)
            marks++;
    return marks;
}

/* There is no header, but a drive delivers only bytes with the high bit set, marks among them. */
static bool nib_recognise(struct span head, uint64_t size)
{
    if (size > (uint64_t)(MOST_TRACKS + 1) * TRACK_SIZE || !is_mostly_high(head))
        return false;

    bool has_usual_size = size == (uint64_t)USUAL_TRACKS * TRACK_SIZE;
    return has_usual_size || count_marks(head) >= FEWEST_MARKS;
}

static struct device *nib_open(struct device *outer, struct span head)
{
    (void)head;
    return nibbles_open(outer, 0, outer->size);
}

const struct container nib_container = {"NIB", nib_recognise, nib_open, NULL};
