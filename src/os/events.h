/* What the host can tell of other programs' use of a file. Only Linux tells anything. */
#pragma once

#include <stdbool.h>

enum file_event {
    FILE_WAS_WRITTEN = 1 << 0,
    FILE_WAS_OPENED = 1 << 1,
    FILE_WAS_CLOSED = 1 << 2,  /* by one who could write to it */
    FILE_WAS_TOUCHED = 1 << 3, /* its links or times */
    FILE_WAS_MOVED = 1 << 4,
};

struct file_events {
    unsigned all;         /* those that came, in any order */
    bool writer_finished; /* a writer closed the file, and no write came after that */
};

/* A descriptor that becomes readable when there are events, or -1. Once it has had a watch, closing
 * it takes the kernel several milliseconds. */
int system_open_events(void);

/* Returns the watch, or -1. Of a folder, only a move is reported, and as the file's own. */
int system_watch_file(int events, int file, bool is_folder);

/* A watch of -1 is ignored. */
void system_unwatch_file(int events, int watch);

/* Sums up the events since the last call, without waiting. A descriptor of -1 has none. */
struct file_events system_take_events(int events);

/* Whether the file may be changed by a route that gives no events, as over a network. */
bool system_is_remote(int file);
