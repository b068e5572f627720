/* Which layout a disk has. The catalog starts in the same place in several, so each is tried, and
 * judged by what would be broken in a wrong one. */
#include "fs/rdos/rdos.h"

/* The first counts, of those that fit equally well. */
static const struct rdos_layout LAYOUTS[] = {
    /* RDOS 3.3 takes its sectors as ProDOS does. */
    {TRACK_SECTORS, TRACK_SECTORS, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}},
    /* RDOS 2.1, on its own disks. */
    {OLD_TRACK_SECTORS, OLD_TRACK_SECTORS, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}},
    /* The same, copied to the first 13 sectors of 16: as they pass the head, or as DOS counts. */
    {OLD_TRACK_SECTORS, TRACK_SECTORS, {0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6}},
    {OLD_TRACK_SECTORS, TRACK_SECTORS, {0, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3}},
};

/* Entries follow the order of their sectors, with deleted ones in the gaps. */
static unsigned count_entries_in_order(const struct rdos *rdos)
{
    unsigned count = 0;

    for (unsigned slot = 1; slot < rdos->slots; slot++) {
        struct rdos_file before = rdos_file_in(rdos, slot - 1);
        bool follows = rdos_file_in(rdos, slot).start == before.start + before.sectors;
        if (follows && rdos_slot_kind(rdos, slot) != SLOT_LOST)
            count++;
    }
    return count;
}

/* How far each line of an Applesoft program links to the next. Only the first line tells where the
 * program was in memory. */
static size_t linked_length(struct span program)
{
    enum { LINE_HEADER = 4 };
    size_t origin = 0;
    size_t at = 0;

    while (get_le16(program, at)) {
        struct span text = span_from(program, at + LINE_HEADER);
        const uint8_t *end = memchr(text.data, 0, text.size);
        if (!end)
            break;

        size_t next = (size_t)(end + 1 - program.data);
        if (at == 0)
            origin = get_le16(program, at) - next;
        if (get_le16(program, at) != origin + next)
            break;
        at = next;
    }
    return at;
}

static unsigned count_linked_sectors(const struct rdos *rdos)
{
    enum { MOST_FOLLOWED = 32 * SECTOR_SIZE }; /* enough to pass every place in a track */
    uint8_t room[MOST_FOLLOWED];
    unsigned count = 0;

    for (unsigned slot = 0; slot < rdos->slots; slot++) {
        struct rdos_file file = rdos_file_in(rdos, slot);
        if (rdos_slot_kind(rdos, slot) != SLOT_FILE || file.type != 'A')
            continue;

        struct span program = span_slice(SPAN(room), 0, file.length);
        if (rdos_read_run(rdos, file.start, 0, program))
            count += (unsigned)(linked_length(program) / SECTOR_SIZE);
    }
    return count;
}

/* The three sectors that a copy leaves out of each track are usually as they were formatted. */
static unsigned count_written_sectors(const struct rdos *rdos)
{
    uint8_t bytes[SECTOR_SIZE];
    unsigned count = 0;

    for (unsigned sector = 0; sector < rdos_total_sectors(rdos); sector++) {
        if (!rdos_read_run(rdos, sector, 0, SPAN(bytes)))
            continue;

        bool is_one_value = memcmp(bytes, bytes + 1, sizeof bytes - 1) == 0;
        if (!is_one_value)
            count++;
    }
    return count;
}

/* What was written only breaks a tie. */
static unsigned fitness(const struct rdos *rdos)
{
    unsigned proofs = 1 + count_entries_in_order(rdos) + count_linked_sectors(rdos);

    return proofs * (rdos_total_sectors(rdos) + 1) + count_written_sectors(rdos);
}

static bool has_size_for(const struct device *device, const struct rdos_layout *layout)
{
    enum { MOST_TRACKS = 40 };
    uint64_t track_size = (uint64_t)layout->track_sectors * SECTOR_SIZE;

    return device->size <= MOST_TRACKS * track_size;
}

unsigned rdos_find_layout(struct device *device, struct rdos *rdos)
{
    unsigned best = 0;

    for (size_t i = 0; i < COUNT(LAYOUTS); i++) {
        struct rdos trial;
        if (!has_size_for(device, &LAYOUTS[i]) || !rdos_read_catalog(device, &LAYOUTS[i], &trial))
            continue;

        unsigned score = fitness(&trial);
        if (score > best) {
            best = score;
            *rdos = trial;
        }
    }
    return best;
}
