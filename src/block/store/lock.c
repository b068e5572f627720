#include "block/store/lock.h"

#include "base/interrupt.h"

#include <sys/file.h>

static bool is_taken(int code)
{
    return code == EWOULDBLOCK || code == EACCES;
}

/* Fails with errno set. */
static bool try_change(int file, enum lock *held, enum lock wanted)
{
    static const int modes[] = {[UNLOCKED] = LOCK_UN,
                                [LOCKED_TO_READ] = LOCK_SH,
                                [RESERVED] = LOCK_EX,
                                [LOCKED_TO_WRITE] = LOCK_EX};
    bool converts = modes[*held] != modes[wanted];
    if (*held == LOCKED_TO_WRITE)
        system_lock_bytes(file, false);
    bool ok = !converts || flock(file, modes[wanted] | LOCK_NB) == 0;
    /* Where the host has no fcntl() locks, nobody else holds one either. */
    if (ok && wanted == LOCKED_TO_WRITE)
        ok = system_lock_bytes(file, true) || !is_taken(errno);
    if (ok) {
        *held = wanted;
    } else if (converts) {
        int code = errno;
        flock(file, LOCK_UN);
        *held = UNLOCKED;
        errno = code;
    }
    return ok;
}

bool lock_has_writer(int file)
{
    bool busy = flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    flock(file, LOCK_UN);
    return busy;
}

bool lock_change(int file, enum lock *held, enum lock wanted, int64_t patience, struct error *error)
{
    LOCAL_BUFFER(holder);
    int64_t deadline = system_nanoseconds() + patience;
    while (*held != wanted && !try_change(file, held, wanted)) {
        if (!is_taken(errno))
            return wanted <= LOCKED_TO_READ || fail_system(error, "cannot lock it");
        if (!patience)
            return fail(error, EBUSY, "in use by another process");
        if (system_nanoseconds() >= deadline) {
            system_lock_holder(file, &holder);
            return fail(error, EBUSY, "in use by %s; unmount it, eject it or let it finish",
                        buffer_text(&holder));
        }
        if (!interrupt_check(error))
            return false;
        system_sleep(MILLISECOND);
    }
    return true;
}
