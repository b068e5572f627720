#include "block/store/lock.h"

#include "base/interrupt.h"

#include <sys/file.h>

static bool is_taken(int code)
{
    return code == EWOULDBLOCK || code == EACCES;
}

/* Where the host has no fcntl() locks, nobody else holds one either. */
static bool try_lock_bytes(int file)
{
    if (system_lock_bytes(file, true))
        return true;
    return !is_taken(errno);
}

/* Fails with errno set. If flock() had to be converted, the file is then unlocked. */
static bool try_change(int file, enum lock *held, enum lock wanted)
{
    static const int modes[] = {[UNLOCKED] = LOCK_UN,
                                [LOCKED_TO_READ] = LOCK_SH,
                                [RESERVED] = LOCK_EX,
                                [LOCKED_TO_WRITE] = LOCK_EX};
    bool converts = modes[*held] != modes[wanted];
    bool has_one_kind = system_flock_locks_bytes(file);

    if (*held == LOCKED_TO_WRITE && !has_one_kind)
        system_lock_bytes(file, false);

    /* The old lock would stand in the way of the new. */
    if (converts && has_one_kind && *held != UNLOCKED)
        flock(file, LOCK_UN);

    bool ok = true;
    if (converts)
        ok = flock(file, modes[wanted] | LOCK_NB) == 0;
    if (ok && wanted == LOCKED_TO_WRITE && !has_one_kind)
        ok = try_lock_bytes(file);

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

static bool fail_naming_holder(int file, struct error *error)
{
    LOCAL_BUFFER(holder);
    system_lock_holder(file, &holder);
    return fail(error, EBUSY, "in use by %s; unmount it, eject it or let it finish",
                buffer_text(&holder));
}

bool lock_change(int file, enum lock *held, enum lock wanted, int64_t patience, struct error *error)
{
    int64_t deadline = system_nanoseconds() + patience;

    while (*held != wanted) {
        if (try_change(file, held, wanted))
            return true;

        /* Where locks do not work, a reader goes on without one. */
        if (!is_taken(errno) && wanted <= LOCKED_TO_READ)
            return true;
        if (!is_taken(errno))
            return fail_system(error, "cannot lock it");

        if (!patience)
            return fail(error, EBUSY, "in use by another process");
        if (system_nanoseconds() >= deadline)
            return fail_naming_holder(file, error);
        if (!interrupt_check(error))
            return false;
        system_sleep(MILLISECOND);
    }
    return true;
}
