/* The answers that follow from how the kernel itself behaves, and so are the same in either layer.
 */
#include "os/system.h"

#ifdef __linux__

#include "base/io.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

bool system_flock_locks_bytes(int descriptor)
{
    static const uint32_t cifs = 0xFF534D42;
    static const uint32_t smb2 = 0xFE534D42;

    struct statfs status;
    if (fstatfs(descriptor, &status) != 0)
        return false;
    return (uint32_t)status.f_type == cifs || (uint32_t)status.f_type == smb2;
}

/* Signal 0 is never sent, and a refusal to send it still shows that there is such a pair. */
static bool leads_its_process(pid_t thread)
{
    return syscall(SYS_tgkill, thread, thread, 0) == 0 || errno == EPERM;
}

pid_t system_process_of(pid_t thread)
{
    static const char key[] = "\nTgid:";

    /* Most threads do, and this is cheaper than a look in /proc. */
    if (thread <= 0 || leads_its_process(thread))
        return thread;

    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/status", (long)thread);
    int file = open_at(AT_FDCWD, path, O_RDONLY, 0);
    if (file < 0)
        return thread;

    /* The key is on the fourth line. */
    char start[256] = "";
    bool is_read = read_at(file, 0, span_of(start, sizeof start - 1));
    close(file);

    const char *found = is_read ? strstr(start, key) : NULL;
    return found ? (pid_t)strtol(found + strlen(key), NULL, 10) : thread;
}

#else

/* macOS and FreeBSD keep both kinds in one list. */
bool system_flock_locks_bytes(int descriptor)
{
    (void)descriptor;
    return true;
}

/* There a mount is told the process in the first place. */
pid_t system_process_of(pid_t thread)
{
    return thread;
}

#endif
