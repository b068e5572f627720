#include "os/system.h"

#include <time.h>

int64_t system_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return nanoseconds_of(now);
}

void system_sleep(int64_t nanoseconds)
{
    if (nanoseconds <= 0)
        return;

    struct timespec time = {.tv_sec = nanoseconds / SECOND, .tv_nsec = nanoseconds % SECOND};
    nanosleep(&time, NULL);
}
