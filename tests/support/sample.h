/* What the unit tests share: a disk in memory, and short ways to work on it. Each fails the test
 * if it cannot do its job. */
#pragma once

#include "image/image.h"
#include "volume/change.h"
#include "volume/scan/scan.h"

#include <setjmp.h>
#include <stdarg.h>

/* cmocka has a fail() of its own. */
#undef fail
#include <cmocka.h>

struct sample {
    struct buffer bytes;
    struct error error;
    struct image_options options;
    struct image *image; /* NULL while closed */
};

#define LOCAL_DISK(name) \
    __attribute__((cleanup(sample_free))) struct sample name = {.options.access = ACCESS_WRITE}

#define BYTES SPAN_OF_TEXT

#define assert_bytes(found, wanted) check_bytes(found, wanted, __FILE__, __LINE__)
void check_bytes(struct span found, struct span wanted, const char *file, int line);

/* Ends the transaction that `work` belongs to, and checks how it went: 0, or an errno. */
#define assert_outcome(disk, work, code) check_outcome(disk, work, code, __FILE__, __LINE__)
#define assert_done(disk, work) assert_outcome(disk, work, 0)
void check_outcome(struct sample *disk, bool ok, int code, const char *file, int line);

/* The next number of a sequence that depends only on where `state` began. */
uint32_t random_below(uint64_t *state, uint32_t limit);
void random_bytes(uint64_t seed, size_t size, struct buffer *bytes);

/* Leaves the disk open. */
void sample_format(struct sample *disk, const char *filesystem, uint32_t blocks);

/* Turns it into the kind of file that `path` names, and leaves it closed. */
void sample_wrap(struct sample *disk, const char *path);
void sample_save(struct sample *disk, const char *path);

/* Closes it first, if need be. */
bool sample_try_open(struct sample *disk);
void sample_open(struct sample *disk);
void sample_close(struct sample *disk);
void sample_free(struct sample *disk);

struct span sample_block(const struct sample *disk, uint32_t block);
void sample_patch(struct sample *disk, uint64_t offset, struct span bytes);

struct node *sample_find(struct sample *disk, const char *path);

/* Makes a file in the root, of random bytes that depend only on their number. */
struct node *sample_put(struct sample *disk, const char *name, size_t size);

/* Checks that a file is as sample_put() made it. */
void sample_expect_put(struct sample *disk, const char *path, size_t size);
void sample_expect(struct sample *disk, const char *path, enum fork fork, struct span content);

/* A bit for each kind that the scan finds. */
uint64_t sample_findings(struct sample *disk);
#define FINDING(kind) (UINT64_C(1) << FINDING_##kind)

/* Repairs an image that is open for it, and commits. Returns whether that was done. */
bool sample_try_repair(struct sample *disk, bool free_unowned);

/* Leaves it open. */
void sample_repair(struct sample *disk, bool free_unowned);

uint64_t sample_free_units(const struct sample *disk);
