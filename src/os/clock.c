#include "os/system.h"

#include <time.h>

int64_t system_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * SECOND + now.tv_nsec;
}

void system_sleep(int64_t nanoseconds)
{
    if (nanoseconds <= 0)
        return;

    struct timespec time = {.tv_sec = nanoseconds / SECOND, .tv_nsec = nanoseconds % SECOND};
    nanosleep(&time, NULL);
}
