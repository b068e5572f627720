/* Taking turns at an image. Our own programs and some emulators use flock(), others use fcntl(),
 * and neither kind of lock sees the other. So a writer takes both, except on an SMB share, macOS
 * and FreeBSD, where they are one kind. */
#pragma once

#include "os/system.h"

enum lock {
    UNLOCKED,
    LOCKED_TO_READ, /* flock(), shared */
    RESERVED,       /* flock() alone: an emulator may still open the image */
    LOCKED_TO_WRITE,
};

#define LOCK_PATIENCE (2 * SECOND)

/* Whether another program holds flock() to write. The file must be UNLOCKED. */
bool lock_has_writer(int file);

/* Goes from the lock that is `*held` to another, and waits up to `patience` for it. Fails with
 * EBUSY, and if it has waited, with the name of the holder. */
bool lock_change(int file, enum lock *held, enum lock wanted, int64_t patience,
                 struct error *error);
