/* Noticing other programs' writes to an image file. The kernel's events tell of nearly all. They
 * are silent on a device, over a network, and for a program that has mapped the file. Nothing tells
 * whether there is such a program without disturbing others, so a watch must also be looked at now
 * and then, and goes by the file's status and by checksums of some ranges of it. */
#pragma once

#include "block/store/medium.h"
#include "os/events.h"

enum { WATCHED_RANGE_SIZE = 32 * 1024, MOST_WATCHED_RANGES = 64 }; /* which is all of any floppy */

struct watched_range {
    uint32_t number; /* its offset, in ranges */
    bool is_summed;
    uint64_t sum;
};

struct watch {
    struct medium *medium;
    int events; /* readable when there may be news; or -1 */
    int of_file, of_folder;
    bool is_listening; /* it has asked for events */
    bool is_silent;    /* writes to it raise no events */
    bool has_writer;   /* another program has changed it, and has not been seen to close it */
    bool is_adrift;    /* it has been moved or removed, so another file may take its path */
    bool has_news;     /* which watch_look() has yet to return */
    bool writer_finished;
    bool changed_unheard; /* the last change came before it was listening */
    /* By system_nanoseconds(). */
    int64_t started_at, opened_at, changed_at;
    int64_t sums_due; /* when a thorough look next sums the ranges, if nothing else calls for it */
    struct file_status status;
    size_t range_count;
    size_t last_read; /* the index of the range in which watch_note_read() tries first */
    struct watched_range ranges[MOST_WATCHED_RANGES];
};

/* `medium` must be a file's. NULL if memory runs out. */
struct watch *watch_open(struct medium *medium);

/* Takes NULL too. */
void watch_close(struct watch *watch);

/* Call when the medium may have turned to another file, and before reading all of it anew. */
void watch_restart(struct watch *watch);

/* Asks for events from now on. Giving them up takes as long as all the rest of a short mount, so
 * unless told to, a watch does without until the image is written or a moment has passed. */
void watch_listen(struct watch *watch);

/* Call some time before watch_close(), if there is other work to do: the kernel then lets go of
 * the file meanwhile. Looks go by its status from then on. */
void watch_stop_listening(struct watch *watch);

/* Whether the image has changed since the last look. Only a `thorough` one can find a change that
 * raised no event. It sums the watched ranges a few times a second, or each time if there is cause
 * for doubt. */
bool watch_look(struct watch *watch, bool thorough);

/* Makes the next thorough look sum the watched ranges. */
void watch_hasten_sums(struct watch *watch);

/* Whether there is a known reason why a change might come with no event. */
static inline bool watch_is_in_doubt(const struct watch *watch)
{
    return watch->is_silent || watch->has_writer || watch->is_adrift;
}

/* Whether the last writer has finished, as far as can be told. */
bool watch_is_quiet(const struct watch *watch);

/* Call before reading a part of the volume's structure. The first such parts are watched. */
void watch_note_read(struct watch *watch, uint64_t offset);

/* Call for each write of our own, and then once with the status that they left. */
void watch_note_write(struct watch *watch, uint64_t offset, uint64_t size);
void watch_note_written(struct watch *watch, struct file_status status);
