/* A line on the terminal while a command takes long. A thread draws it, so that it goes on through
 * a wait for the disk. */
#include "cli/cli.h"

#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum { FIRST_AFTER_MS = 1000, THEN_EVERY_MS = 250, MEGABYTE = 1000 * 1000 };

/* What is expected is a guess, and the work is not over until the line goes. */
enum { HIGHEST_PERCENT = 99 };

static struct {
    const struct command *command; /* NULL unless the thread runs */
    pthread_t thread;
    struct traffic traffic;
    atomic_uint_least64_t expected;
    bool is_shown; /* under stderr's lock */
} progress;

static void draw(unsigned seconds)
{
    bool in_writes = progress.command->progress == PROGRESS_IN_WRITES;
    uint64_t done = in_writes ? progress.traffic.written : progress.traffic.read;
    uint64_t expected = progress.expected;

    flockfile(stderr);
    fprintf(stderr, "%s: %u s, %ju MB", progress.command->name, seconds,
            (uintmax_t)done / MEGABYTE);
    if (expected)
        fprintf(stderr, ", %ju%%", (uintmax_t)MIN(done * 100 / expected, HIGHEST_PERCENT));
    fputs("\033[K\r", stderr);
    progress.is_shown = true;
    funlockfile(stderr);
}

static void *run(void *unused)
{
    (void)unused;
    for (unsigned waited = THEN_EVERY_MS;; waited += THEN_EVERY_MS) {
        nanosleep(&(struct timespec){.tv_nsec = THEN_EVERY_MS * 1000000L}, NULL);

        /* To be cancelled while drawing would leave stderr locked. */
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
        if (waited >= FIRST_AFTER_MS)
            draw(waited / 1000);
        pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    }
    return NULL;
}

void progress_start(const struct command *command)
{
    if (command->progress == NO_PROGRESS || !isatty(STDERR_FILENO))
        return;

    progress.command = command;
    if (pthread_create(&progress.thread, NULL, run, NULL) != 0)
        progress.command = NULL;
}

void progress_stop(void)
{
    if (!progress.command)
        return;

    pthread_cancel(progress.thread);
    pthread_join(progress.thread, NULL);
    progress.command = NULL;
    progress_clear();
}

struct traffic *progress_traffic(void)
{
    return &progress.traffic;
}

void progress_expect(uint64_t bytes)
{
    progress.expected = progress.traffic.read + bytes;
}

void progress_clear(void)
{
    flockfile(stderr);
    if (progress.is_shown)
        fputs("\033[K", stderr);
    progress.is_shown = false;
    funlockfile(stderr);
}
