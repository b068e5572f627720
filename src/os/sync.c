/* Getting bytes onto a drive, and room for them. */
#include "os/system.h"

#include <unistd.h>

#ifdef __APPLE__

/* A plain fsync() leaves the bytes in the drive's cache, but is all that some file systems have. */
bool system_sync(int descriptor)
{
    if (fcntl(descriptor, F_FULLFSYNC) == 0)
        return true;

    bool is_unknown = errno == ENOTSUP || errno == ENOTTY || errno == EINVAL;
    return is_unknown && fsync(descriptor) == 0;
}

bool system_sync_data(int descriptor)
{
    return system_sync(descriptor);
}

bool system_reserve(int descriptor, uint64_t size)
{
    fstore_t room = {
        .fst_flags = F_ALLOCATEALL, .fst_posmode = F_PEOFPOSMODE, .fst_length = (off_t)size};
    return fcntl(descriptor, F_PREALLOCATE, &room) == 0 || errno != ENOSPC;
}

#else

bool system_sync(int descriptor)
{
    return fsync(descriptor) == 0;
}

bool system_sync_data(int descriptor)
{
    return fdatasync(descriptor) == 0;
}

bool system_reserve(int descriptor, uint64_t size)
{
    errno = posix_fallocate(descriptor, 0, (off_t)size);

    /* FreeBSD's ZFS sets nothing aside. */
    bool is_unknown = !HOST_IS_LINUX && (errno == EINVAL || errno == EOPNOTSUPP);
    return errno == 0 || is_unknown;
}

#endif
