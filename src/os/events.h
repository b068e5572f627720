/* What Linux can tell of other programs' use of a file. A port replaces linux_events.c. */
#pragma once

#include <stdbool.h>

enum file_event {
    FILE_WAS_WRITTEN = 1 << 0,
    FILE_WAS_OPENED = 1 << 1,
    FILE_WAS_CLOSED = 1 << 2,
    FILE_WAS_TOUCHED = 1 << 3, /* its links or times */
    FILE_WAS_MOVED = 1 << 4,
};

struct file_events {
    unsigned all;         /* those that came, in any order */
    bool writer_finished; /* the last event is that a writer closed the file */
    int openers;          /* how many more opened it than closed it, roughly */
};

/* A descriptor that becomes readable when there are events, or -1. */
int system_open_events(void);

/* Returns the watch, or -1. Of a folder, only a move is reported, and as the file's own. */
int system_watch_file(int events, int file, bool is_folder);

/* A watch of -1 is ignored. */
void system_unwatch_file(int events, int watch);

/* Sums up the events since the last call, without waiting. A descriptor of -1 has none. */
struct file_events system_take_events(int events);

/* Whether the file may be changed by a route that gives no events, as over a network. */
bool system_is_remote(int file);

enum other_users { NO_OTHER_USER, HAS_OTHER_USER, OTHER_USERS_UNKNOWN };

/* Whether another program has the file open or mapped. */
enum other_users system_other_users(int file);
