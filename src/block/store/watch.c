#include "block/store/watch.h"

#include "base/io.h"

#include <stdlib.h>
#include <unistd.h>

/* A program that has just opened the image is probably copying over it, and one that keeps it
 * open is an emulator, whose writes come in short bursts. */
#define JUST_OPENED (2 * SECOND)
#define QUIET_AFTER_A_COPY (300 * MILLISECOND)
#define QUIET_AFTER_A_BURST (30 * MILLISECOND)

#define LISTEN_AFTER (500 * MILLISECOND)
#define BETWEEN_SUMS (200 * MILLISECOND)

/* exFAT has the finest of the coarse times. */
#define COARSE_STEP (10 * MILLISECOND)

/* ---- Sums ---- */

/* One to one in each argument, so a change to a single word always changes the sum. The factors
 * are odd, and the rotation brings down the high bits, which a product only moves up. */
static inline uint64_t mix(uint64_t sum, uint64_t word)
{
    sum += word * UINT64_C(0x9E3779B97F4A7C15);
    sum = sum << 29 | sum >> 35;
    return sum * UINT64_C(0xB504F333F9DE6485);
}

/* A mount sums up to 2 MB before it answers, and a CRC of that is a third of its work. These sums
 * never leave memory, so they can take whole words in the host's order, in four chains that the
 * processor runs side by side. `count` is a multiple of four. */
static uint64_t sum_words(const uint64_t *words, size_t count)
{
    uint64_t sums[4] = {0};

    for (size_t i = 0; i < count; i += COUNT(sums)) {
        sums[0] = mix(sums[0], words[i]);
        sums[1] = mix(sums[1], words[i + 1]);
        sums[2] = mix(sums[2], words[i + 2]);
        sums[3] = mix(sums[3], words[i + 3]);
    }

    uint64_t total = 0;
    for (size_t i = 0; i < COUNT(sums); i++)
        total = mix(total, sums[i]);
    return total;
}

/* ---- Watched ranges ---- */

static bool needs_sums_each_time(const struct watch *watch)
{
    bool time_tells = watch->medium->can_grow && watch->status.modified % COARSE_STEP != 0;
    return watch->has_writer || (watch->is_silent && !time_tells);
}

/* Returns whether it differs from what it was. */
static bool sum_range(struct watch *watch, struct watched_range *range)
{
    uint64_t words[WATCHED_RANGE_SIZE / sizeof(uint64_t)];
    struct watched_range before = *range;
    uint64_t offset = (uint64_t)range->number * WATCHED_RANGE_SIZE;

    range->is_summed = read_at(file_medium_file(watch->medium), offset, SPAN(words));
    range->sum = range->is_summed ? sum_words(words, COUNT(words)) : 0;
    return before.is_summed && before.sum != range->sum;
}

/* Sums the ranges that have no sum, or `all`. Returns whether any has changed. */
static bool sum_ranges(struct watch *watch, bool all)
{
    if (all)
        watch->sums_due = system_nanoseconds() + BETWEEN_SUMS;

    bool differs = false;
    for (size_t i = 0; i < watch->range_count; i++) {
        if (watch->ranges[i].is_summed && !all)
            continue;
        if (sum_range(watch, &watch->ranges[i]))
            differs = true;
    }
    return differs;
}

/* A small image is watched whole. In a large one, watch_note_read() picks the ranges. */
static void reset_ranges(struct watch *watch)
{
    bool is_small = watch->status.size <= (uint64_t)MOST_WATCHED_RANGES * WATCHED_RANGE_SIZE;
    watch->range_count = is_small ? DIVIDE_UP(watch->status.size, WATCHED_RANGE_SIZE) : 0;

    for (uint32_t i = 0; i < watch->range_count; i++)
        watch->ranges[i] = (struct watched_range){.number = i};
    sum_ranges(watch, true);
}

static bool sums_differ(struct watch *watch, bool thorough)
{
    if (needs_sums_each_time(watch))
        return sum_ranges(watch, thorough);

    bool is_due = thorough && system_nanoseconds() >= watch->sums_due;
    return is_due ? sum_ranges(watch, true) : false;
}

void watch_hasten_sums(struct watch *watch)
{
    watch->sums_due = 0;
}

/* Most reads are in the range of the one before, so the search starts there and goes round. */
static bool is_watched(struct watch *watch, uint32_t number)
{
    size_t index = watch->last_read;

    for (size_t tried = 0; tried < watch->range_count; tried++, index++) {
        if (index >= watch->range_count)
            index = 0;
        if (watch->ranges[index].number == number) {
            watch->last_read = index;
            return true;
        }
    }
    return false;
}

void watch_note_read(struct watch *watch, uint64_t offset)
{
    if (watch->range_count == MOST_WATCHED_RANGES)
        return;

    uint32_t number = (uint32_t)(offset / WATCHED_RANGE_SIZE);
    if (is_watched(watch, number))
        return;

    struct watched_range *range = &watch->ranges[watch->range_count++];
    *range = (struct watched_range){.number = number};
    sum_range(watch, range);
}

void watch_note_write(struct watch *watch, uint64_t offset, uint64_t size)
{
    for (size_t i = 0; i < watch->range_count; i++) {
        uint64_t start = (uint64_t)watch->ranges[i].number * WATCHED_RANGE_SIZE;
        if (offset < start + WATCHED_RANGE_SIZE && start < offset + size)
            watch->ranges[i].is_summed = false;
    }
}

/* ---- Events ---- */

/* No event tells of the successor to an image that has lost its path. */
static bool look_for_successor(struct watch *watch)
{
    enum name_target found = file_medium_target(watch->medium);
    if (found != TO_THIS_FILE)
        watch->is_adrift = true;
    return found == TO_ANOTHER_FILE;
}

static void subscribe(struct watch *watch)
{
    struct medium *medium = watch->medium;
    int file = file_medium_file(medium);
    int of_file = system_watch_file(watch->events, file, false);

    if (of_file != watch->of_file) {
        system_unwatch_file(watch->events, watch->of_file);
        system_unwatch_file(watch->events, watch->of_folder);
        watch->of_file = of_file;
        watch->of_folder = system_watch_file(watch->events, file_medium_folder(medium), true);
    }

    bool is_refused = watch->is_listening && of_file < 0;
    watch->is_silent = is_refused || !medium->can_grow || system_is_remote(file);
}

void watch_listen(struct watch *watch)
{
    if (watch->is_listening)
        return;

    watch->is_listening = true;
    watch->events = system_open_events();
    subscribe(watch);

    /* No event will tell of what has happened so far. */
    watch_hasten_sums(watch);
    if (look_for_successor(watch))
        watch->has_news = true;
}

void watch_stop_listening(struct watch *watch)
{
    system_unwatch_file(watch->events, watch->of_file);
    system_unwatch_file(watch->events, watch->of_folder);
    watch->of_file = -1;
    watch->of_folder = -1;
    watch->is_silent = true;
}

static unsigned take_events(struct watch *watch)
{
    struct file_events events = system_take_events(watch->events);

    if (events.all & FILE_WAS_MOVED)
        watch->is_adrift = true;
    if (events.all & FILE_WAS_OPENED)
        watch->opened_at = system_nanoseconds();
    if (events.all & (FILE_WAS_WRITTEN | FILE_WAS_CLOSED))
        watch->writer_finished = events.writer_finished;

    /* It may have written through a map. */
    if ((events.all & FILE_WAS_CLOSED) && sum_ranges(watch, true))
        watch->has_news = true;
    if (events.writer_finished)
        watch->has_writer = false;

    /* An open among these events may have come after the close, and be the next writer's. */
    if (events.writer_finished && !(events.all & FILE_WAS_OPENED))
        watch->opened_at = 0;
    return events.all;
}

/* ---- Looking ---- */

/* Returns whether it differs from what it was. */
static bool update_status(struct watch *watch)
{
    struct file_status before = watch->status;
    struct file_status *now = &watch->status;

    if (!watch->medium->ops->status(watch->medium, IMAGE_FILE, now))
        return true;
    return now->exists != before.exists || now->size != before.size ||
           now->modified != before.modified;
}

void watch_note_written(struct watch *watch, struct file_status status)
{
    watch->status = status;

    unsigned events = take_events(watch);
    if ((events & FILE_WAS_TOUCHED) && look_for_successor(watch))
        watch->has_news = true;

    if (watch->is_silent || watch->has_writer)
        sum_ranges(watch, false);
}

/* No step is skipped once a change is known, as each also brings the watch up to date. */
static bool was_written(struct watch *watch, unsigned events, bool thorough)
{
    bool changed = events & FILE_WAS_WRITTEN;
    if (sums_differ(watch, thorough))
        changed = true;

    int64_t touched = watch->status.touched;
    if (update_status(watch))
        changed = true;

    /* This may be a chmod, or a writer that has put the time back. Only the bytes can tell. */
    bool hears_nothing = watch->is_silent || !watch->is_listening;
    bool is_touched_unheard = hears_nothing && watch->status.touched != touched;
    if (is_touched_unheard && sum_ranges(watch, true))
        changed = true;
    if (!changed)
        return false;

    if (!(events & (FILE_WAS_WRITTEN | FILE_WAS_CLOSED)))
        watch->writer_finished = false;
    watch->has_writer = !watch->writer_finished;
    return true;
}

static bool look_for_change(struct watch *watch, unsigned events, bool thorough)
{
    int64_t touched = watch->status.touched;
    bool changed = was_written(watch, events, thorough);
    if (watch->has_news)
        changed = true;
    watch->has_news = false;

    bool polls_path = watch->is_adrift || (watch->is_silent && (thorough || changed));
    bool may_be_replaced =
        polls_path || (events & FILE_WAS_TOUCHED) || watch->status.touched != touched;
    if (may_be_replaced && look_for_successor(watch))
        changed = true;
    return changed;
}

/* One who wrote before there were events may have closed the file before then too. */
static void forget_early_writer(struct watch *watch)
{
    if (watch->changed_unheard && watch_is_quiet(watch))
        watch->has_writer = false;
}

bool watch_look(struct watch *watch, bool thorough)
{
    bool was_listening = watch->is_listening;
    bool hears_enough = was_listening && !watch_is_in_doubt(watch);
    if (!was_listening && system_nanoseconds() - watch->started_at >= LISTEN_AFTER)
        watch_listen(watch);

    unsigned events = take_events(watch);
    if (hears_enough && !thorough && !events && !watch->has_news)
        return false;
    if (!look_for_change(watch, events, thorough)) {
        forget_early_writer(watch);
        return false;
    }

    watch->changed_unheard = !was_listening;
    watch_listen(watch);
    watch->changed_at = system_nanoseconds();
    return true;
}

bool watch_is_quiet(const struct watch *watch)
{
    if (watch->writer_finished)
        return true;

    int64_t now = system_nanoseconds();
    bool is_just_opened = watch->opened_at && now - watch->opened_at < JUST_OPENED;
    bool is_copying = watch->is_silent || (watch->has_writer && is_just_opened);
    int64_t quiet_time = is_copying ? QUIET_AFTER_A_COPY : QUIET_AFTER_A_BURST;
    return now - watch->changed_at >= quiet_time;
}

/* ---- Starting and stopping ---- */

static void turn_to_new_file(struct watch *watch)
{
    watch->writer_finished = false;
    watch->has_writer = false;
    watch->is_adrift = false;
    watch->opened_at = system_nanoseconds();
    watch->has_news = look_for_successor(watch);
}

/* The write came after the last look, and so after any close that is known. */
static void note_late_write(struct watch *watch)
{
    watch->has_news = true;
    if (watch->writer_finished)
        watch->has_writer = true;
    watch->writer_finished = false;
}

/* A write raises its event only as it ends, and a plain read does not wait for that. A search for
 * data does, on the file systems that lock a file to write to it. */
static void outwait_write(struct watch *watch)
{
    bool may_have_next_writer = watch->writer_finished && watch->opened_at;

    if (may_have_next_writer)
        medium_skip_hole(watch->medium, 0);
}

void watch_restart(struct watch *watch)
{
    int of_old_file = watch->of_file;
    subscribe(watch);
    bool is_new = !watch->status.exists || watch->of_file != of_old_file;

    outwait_write(watch);
    bool has_new_status = update_status(watch);
    if (is_new)
        turn_to_new_file(watch);
    else if (has_new_status)
        note_late_write(watch);

    reset_ranges(watch);
}

struct watch *watch_open(struct medium *medium)
{
    struct watch *watch = malloc(sizeof *watch);
    if (!watch) {
        (void)fail_memory(medium->error);
        return NULL;
    }

    *watch = (struct watch){.medium = medium,
                            .events = -1,
                            .of_file = -1,
                            .of_folder = -1,
                            .started_at = system_nanoseconds()};

    /* The folder is opened before a mount can cover it. */
    file_medium_folder(medium);
    watch_restart(watch);
    return watch;
}

void watch_close(struct watch *watch)
{
    if (watch && watch->events >= 0)
        close(watch->events);
    free(watch);
}
