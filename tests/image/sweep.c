/* Every bit of each file system's header is flipped, and each of its structural sectors zeroed, in
 * turn. Whatever that does to the disk, these rules must hold:
 *
 * - A disk that is called clean has lost no file.
 * - A repair keeps every fork that was whole, or else changes nothing.
 * - A repair does not free the blocks of a file that was lost. */
#include "support/sample.h"

#include "volume/read.h"

#include <stdio.h>

enum { SEED = 1984, FILES = 18 };

/* One fork needs a second list on DOS. */
enum { LONG_FORK = 4 * FORKS + DATA_FORK, LONG_SIZE = 33000 };

struct subject {
    const char *filesystem;
    uint32_t blocks;
    size_t header_at, header_size;
    size_t sector_size;
    size_t lone_count_at; /* a count of files that nothing else on the disk bears out, or 0 */
};

static const struct subject SUBJECTS[] = {
    {"prodos", 280, 1024, 43, BLOCK_SIZE, 0},   {"pascal", 280, 1024, 26, BLOCK_SIZE, 1040},
    {"dos", 280, 17 << 12, 56, SECTOR_SIZE, 0}, {"mfs", 800, 1024, 64, BLOCK_SIZE, 0},
    {"hfs", 800, 1024, 162, BLOCK_SIZE, 0},
};

struct sweep {
    const struct subject *subject;
    struct buffer sound;                /* the disk before any harm */
    struct buffer forks[FILES * FORKS]; /* each different, or empty */
    uint64_t all;                       /* a bit for each that is not empty */
    uint64_t free_units;
    size_t trials, faults;
};

/* ---- A disk with files on it ---- */

static void add_fork(struct sweep *sweep, struct sample *disk, struct node *file, size_t number,
                     uint64_t *random)
{
    /* No byte is 0 or ASCII, which tells a sector of data from one of structure. */
    struct buffer *content = &sweep->forks[number];
    size_t size = number == LONG_FORK ? LONG_SIZE : 100 + random_below(random, 2500);
    random_bytes(SEED + number, size, content);
    for (size_t i = 0; i < content->size; i++)
        content->data[i] |= 0x80;

    assert_done(disk, node_set_fork(file, (enum fork)(number % FORKS), buffer_span(content)));
    sweep->all |= UINT64_C(1) << number;
}

static void make_disk(struct sweep *sweep)
{
    LOCAL_DISK(disk);
    uint64_t random = SEED;
    const struct filesystem *filesystem = filesystem_named(sweep->subject->filesystem);

    sample_format(&disk, filesystem->id, sweep->subject->blocks);
    struct node *folder = disk.image->volumes.tree.root;

    for (size_t i = 0; i < FILES; i++) {
        char name[16];
        snprintf(name, sizeof name, "FILE%u", (unsigned)i);
        if (filesystem->has_folders && i == FILES - 3)
            folder = node_create(folder, "FOLDER", true);

        struct node *file = node_create(folder, name, false);
        assert_non_null(file);
        add_fork(sweep, &disk, file, i * FORKS + DATA_FORK, &random);
        if (filesystem->has_forks && i % 3 == 0)
            add_fork(sweep, &disk, file, i * FORKS + RESOURCE_FORK, &random);
    }

    assert_int_equal(sample_findings(&disk), 0);
    sweep->free_units = sample_free_units(&disk);
    sample_close(&disk);
    buffer_append(&sweep->sound, buffer_span(&disk.bytes));
}

/* ---- One trial ---- */

/* A bit for each of the forks that the disk still gives, under any name. */
static uint64_t whole_forks(const struct sweep *sweep, struct sample *disk)
{
    uint64_t whole = 0;

    FOR_EACH_NODE (node, disk->image->volumes.tree.root) {
        for (size_t i = 0; i < COUNT(sweep->forks) && !node->is_folder; i++) {
            LOCAL_BUFFER(content);
            struct span wanted = buffer_span(&sweep->forks[i]);
            enum fork fork = (enum fork)(i % FORKS);
            if (!wanted.size || node->entry.size[fork] != wanted.size)
                continue;
            if (node_load(node, fork, &content) && span_equal(buffer_span(&content), wanted))
                whole |= UINT64_C(1) << i;
        }
    }
    return whole;
}

static bool has_damage(struct sample *disk)
{
    return sample_findings(disk) & ((UINT64_C(1) << FIRST_NOTE) - 1);
}

/* Returns the rule that a harmed disk breaks, or NULL. */
static const char *broken_rule(const struct sweep *sweep, struct sample *disk)
{
    LOCAL_BUFFER(harmed);
    buffer_append(&harmed, buffer_span(&disk->bytes));

    disk->options.repairing = true;
    if (!sample_try_open(disk))
        return NULL;

    uint64_t whole = whole_forks(sweep, disk);
    if (whole != sweep->all && !has_damage(disk))
        return "it is called clean, but a fork is missing or altered";

    /* The harm itself may have marked blocks as free. */
    uint64_t most_free = MAX(sweep->free_units, sample_free_units(disk));
    if (!sample_try_repair(disk, false)) {
        sample_close(disk);
        bool is_unchanged = span_equal(buffer_span(&disk->bytes), buffer_span(&harmed));
        return is_unchanged ? NULL : "a repair that failed has changed it";
    }

    if (!sample_try_open(disk))
        return "it cannot be opened after a repair";

    uint64_t kept = whole_forks(sweep, disk);
    if (whole & ~kept)
        return "a repair has lost a fork";
    if (kept != sweep->all && sample_free_units(disk) > most_free)
        return "a repair has freed the blocks of a lost fork";
    return NULL;
}

static void try_harm(struct sweep *sweep, size_t offset, struct span bytes, const char *harm)
{
    LOCAL_DISK(disk);
    buffer_append(&disk.bytes, buffer_span(&sweep->sound));
    sample_patch(&disk, offset, bytes);

    const char *rule = broken_rule(sweep, &disk);
    sweep->trials++;
    if (!rule)
        return;

    sweep->faults++;
    print_error("%s, %s at byte %zu: %s\n", sweep->subject->filesystem, harm, offset, rule);
}

/* ---- The sweeps ---- */

static void flip_header_bits(struct sweep *sweep)
{
    for (size_t bit = 0; bit < 8 * sweep->subject->header_size; bit++) {
        char harm[32];
        size_t offset = sweep->subject->header_at + bit / 8;
        uint8_t byte = (uint8_t)(sweep->sound.data[offset] ^ 1U << bit % 8);

        /* To lower such a count is just how the machine itself deletes the last files. */
        if (offset == sweep->subject->lone_count_at && byte < sweep->sound.data[offset])
            continue;

        snprintf(harm, sizeof harm, "bit %zu flipped", bit % 8);
        try_harm(sweep, offset, span_of(&byte, 1), harm);
    }
}

/* Nothing on these disks could show that a sector of a file's own bytes was zeroed. */
static bool holds_data(const struct sweep *sweep, struct span sector)
{
    enum { PAST_DOS_HEADER = 4, SAMPLE_SIZE = 8 };
    struct span sample = span_slice(sector, PAST_DOS_HEADER, SAMPLE_SIZE);

    for (size_t i = 0; i < COUNT(sweep->forks); i++) {
        struct span fork = buffer_span(&sweep->forks[i]);
        for (size_t at = 0; at + SAMPLE_SIZE <= fork.size; at++)
            if (fork.data[at] == sample.data[0] && span_has(fork, at, sample))
                return true;
    }

    /* A fork's last sector may be too short for a sample. */
    bool starts_as_data = get_u8(sector, 0) & 0x80;
    return starts_as_data && span_is_zero(span_from(sector, PAST_DOS_HEADER + SAMPLE_SIZE));
}

static void zero_structural_sectors(struct sweep *sweep)
{
    static const uint8_t zeros[BLOCK_SIZE];
    size_t size = sweep->subject->sector_size;

    for (size_t offset = 0; offset < sweep->sound.size; offset += size) {
        struct span sector = span_slice(buffer_span(&sweep->sound), offset, size);
        if (!span_is_zero(sector) && !holds_data(sweep, sector))
            try_harm(sweep, offset, span_of(zeros, size), "a sector zeroed");
    }
}

static void sweep_one(void **state)
{
    struct sweep sweep = {.subject = *state};

    make_disk(&sweep);
    zero_structural_sectors(&sweep);
    size_t sectors = sweep.trials;
    flip_header_bits(&sweep);

    buffer_free(&sweep.sound);
    for (size_t i = 0; i < COUNT(sweep.forks); i++)
        buffer_free(&sweep.forks[i]);
    assert_true(sectors > 0);
    assert_int_equal(sweep.faults, 0);
}

int main(void)
{
    struct CMUnitTest tests[COUNT(SUBJECTS)];

    for (size_t i = 0; i < COUNT(SUBJECTS); i++)
        tests[i] = (struct CMUnitTest){.name = SUBJECTS[i].filesystem,
                                       .test_func = sweep_one,
                                       .initial_state = (void *)&SUBJECTS[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
