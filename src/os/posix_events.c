/* POSIX tells nothing of other programs' use of a file. So every file counts as remote, and is
 * watched by its status and its bytes. */
#include "os/events.h"

int system_open_events(void)
{
    return -1;
}

int system_watch_file(int events, int file, bool is_folder)
{
    (void)events;
    (void)file;
    (void)is_folder;
    return -1;
}

void system_unwatch_file(int events, int watch)
{
    (void)events;
    (void)watch;
}

struct file_events system_take_events(int events)
{
    (void)events;
    return (struct file_events){0};
}

bool system_is_remote(int file)
{
    (void)file;
    return true;
}
