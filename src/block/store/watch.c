#include "block/store/watch.h"

#include "base/io.h"

#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

/* A program that has just opened the image is probably copying over it, and one that keeps it
 * open is an emulator, whose writes come in short bursts. */
#define JUST_OPENED (2 * SECOND)
#define QUIET_AFTER_A_COPY (300 * MILLISECOND)
#define QUIET_AFTER_A_BURST (30 * MILLISECOND)

/* exFAT has the finest of the coarse times. */
#define COARSE_STEP (10 * MILLISECOND)

/* ---- Samples ---- */

static bool needs_samples(const struct watch *watch)
{
    bool time_tells = watch->medium->can_grow && watch->status.modified % COARSE_STEP != 0;
    return watch->has_other_user || (watch->is_silent && !time_tells);
}

/* Returns whether it differs from what it was. */
static bool take_sample(struct watch *watch, struct watched_range *sample)
{
    uint8_t bytes[SAMPLE_SIZE];
    struct watched_range before = *sample;
    sample->is_summed = read_at(file_medium_file(watch->medium),
                                (uint64_t)sample->number * SAMPLE_SIZE, SPAN(bytes));
    sample->sum = sample->is_summed ? (uint32_t)crc32_z(0, bytes, sizeof bytes) : 0;
    return before.is_summed && before.sum != sample->sum;
}

static bool take_samples(struct watch *watch, bool all)
{
    bool differs = false;
    for (size_t i = 0; i < watch->sample_count && needs_samples(watch); i++)
        if (all || !watch->samples[i].is_summed)
            differs |= take_sample(watch, &watch->samples[i]);
    return differs;
}

void watch_note_read(struct watch *watch, uint64_t offset)
{
    uint32_t number = (uint32_t)(offset / SAMPLE_SIZE);
    if (watch->sample_count == MOST_SAMPLES)
        return;
    for (size_t i = watch->sample_count; i-- > 0;)
        if (watch->samples[i].number == number)
            return;
    watch->samples[watch->sample_count++] = (struct watched_range){.number = number};
    take_samples(watch, false);
}

void watch_note_write(struct watch *watch, uint64_t offset, uint64_t size)
{
    for (struct watched_range *each = watch->samples; each < watch->samples + watch->sample_count;
         each++)
        if (each->number >= offset / SAMPLE_SIZE &&
            (uint64_t)each->number * SAMPLE_SIZE < offset + size)
            each->is_summed = false;
}

/* ---- Events ---- */

static void look_for_other_users(struct watch *watch)
{
    enum other_users other_users = system_other_users(file_medium_file(watch->medium));
    bool has_other_user =
        other_users == OTHER_USERS_UNKNOWN ? watch->openers > 0 : other_users == HAS_OTHER_USER;
    if (watch->has_other_user && !has_other_user)
        watch->has_news |= take_samples(watch, true);
    watch->has_other_user = has_other_user;
}

/* No event tells of the successor to an image that has lost its path. */
static bool is_replaced(struct watch *watch)
{
    enum name_target found = file_medium_target(watch->medium);
    watch->is_adrift |= found != TO_THIS_FILE;
    return found == TO_ANOTHER_FILE;
}

static unsigned take_events(struct watch *watch)
{
    struct file_events events = system_take_events(watch->events);
    watch->is_adrift |= (events.all & FILE_WAS_MOVED) != 0;
    watch->openers = MAX(watch->openers + events.openers, 0);
    if (events.all)
        watch->writer_finished = events.writer_finished;
    if (events.all & (FILE_WAS_OPENED | FILE_WAS_CLOSED)) {
        watch->opened_at = events.openers > 0 ? system_nanoseconds() : 0;
        look_for_other_users(watch);
    }
    return events.all;
}

static bool has_new_status(struct watch *watch)
{
    struct file_status before = watch->status;
    struct file_status *now = &watch->status;
    return !watch->medium->ops->status(watch->medium, IMAGE_FILE, now) ||
           now->exists != before.exists || now->size != before.size ||
           now->modified != before.modified;
}

void watch_note_written(struct watch *watch, struct file_status status)
{
    watch->status = status;
    if (take_events(watch) & FILE_WAS_TOUCHED)
        watch->has_news |= is_replaced(watch);
    take_samples(watch, false);
}

bool watch_look(struct watch *watch, bool thorough)
{
    bool needed_polling = watch_needs_polling(watch);
    unsigned events = take_events(watch);
    /* One who would write must open the file first, and that is an event. */
    if (!events && !needed_polling && !watch->has_news)
        return false;
    /* The event of a close comes a moment before the file is let go. */
    if (thorough && watch->has_other_user && !events)
        look_for_other_users(watch);
    bool changed = watch->has_news || events & FILE_WAS_WRITTEN;
    watch->has_news = false;
    changed |= take_samples(watch, thorough);
    changed |= has_new_status(watch);
    if (events & FILE_WAS_TOUCHED || watch->is_adrift ||
        (watch->is_silent && (thorough || changed)))
        changed |= is_replaced(watch);
    if (changed)
        watch->changed_at = system_nanoseconds();
    if (changed && !events)
        watch->writer_finished = false;
    return changed;
}

bool watch_is_quiet(const struct watch *watch)
{
    int64_t now = system_nanoseconds();
    bool is_copying =
        watch->is_silent || (watch->opened_at && now - watch->opened_at < JUST_OPENED);
    return !watch_needs_polling(watch) || watch->writer_finished ||
           now - watch->changed_at >= (is_copying ? QUIET_AFTER_A_COPY : QUIET_AFTER_A_BURST);
}

void watch_restart(struct watch *watch)
{
    struct medium *medium = watch->medium;
    int file = file_medium_file(medium);
    int of_file = system_watch_file(watch->events, file, false);
    bool is_new = !watch->status.exists || of_file != watch->of_file;
    watch->has_news |= has_new_status(watch) && !is_new;
    if (is_new) {
        system_unwatch_file(watch->events, of_file != watch->of_file ? watch->of_file : -1);
        system_unwatch_file(watch->events, watch->of_folder);
        watch->of_file = of_file;
        watch->of_folder = system_watch_file(watch->events, file_medium_folder(medium), true);
        watch->openers = 0;
        watch->writer_finished = watch->has_other_user = watch->is_adrift = false;
        watch->opened_at = system_nanoseconds();
        look_for_other_users(watch);
        watch->has_news = is_replaced(watch);
    }
    watch->is_silent = of_file < 0 || !medium->can_grow || system_is_remote(file);
    bool is_small = watch->status.size <= (uint64_t)MOST_SAMPLES * SAMPLE_SIZE;
    watch->sample_count = is_small ? DIVIDE_UP(watch->status.size, SAMPLE_SIZE) : 0;
    for (uint32_t i = 0; i < watch->sample_count; i++)
        watch->samples[i] = (struct watched_range){.number = i};
    take_samples(watch, false);
}

struct watch *watch_open(struct medium *medium)
{
    struct watch *watch = malloc(sizeof *watch);
    if (!watch) {
        (void)fail_memory(medium->error);
        return NULL;
    }
    *watch = (struct watch){
        .medium = medium, .events = system_open_events(), .of_file = -1, .of_folder = -1};
    watch_restart(watch);
    return watch;
}

void watch_close(struct watch *watch)
{
    if (watch && watch->events >= 0)
        close(watch->events);
    free(watch);
}
