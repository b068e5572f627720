#include "os/events.h"

#include "base/io.h"

#include <limits.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

int system_open_events(void)
{
    return descriptor_lift(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
}

int system_watch_file(int events, int file, bool is_folder)
{
    uint32_t mask = IN_MOVE_SELF;
    if (!is_folder)
        mask |= IN_MODIFY | IN_OPEN | IN_CLOSE_WRITE | IN_ATTRIB;

    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return inotify_add_watch(events, link, mask);
}

void system_unwatch_file(int events, int watch)
{
    if (watch >= 0)
        inotify_rm_watch(events, watch);
}

static void add_event(struct file_events *events, uint32_t mask)
{
    /* Events that were lost may have been writes. */
    if (mask & (IN_MODIFY | IN_Q_OVERFLOW)) {
        events->all |= FILE_WAS_WRITTEN;
        events->writer_finished = false;
    } else if (mask & IN_OPEN) {
        events->all |= FILE_WAS_OPENED;
    } else if (mask & IN_CLOSE_WRITE) {
        events->all |= FILE_WAS_CLOSED;
        events->writer_finished = true;
    } else if (mask & IN_MOVE_SELF) {
        events->all |= FILE_WAS_MOVED;
    } else {
        events->all |= FILE_WAS_TOUCHED;
    }
}

struct file_events system_take_events(int events)
{
    enum { LARGEST_EVENT = sizeof(struct inotify_event) + NAME_MAX + 1 };

    struct file_events taken = {0};
    if (events < 0)
        return taken;

    for (;;) {
        uint8_t bytes[4096];
        ssize_t size = read(events, bytes, sizeof bytes);

        for (ssize_t at = 0; at < size;) {
            struct inotify_event event;
            memcpy(&event, bytes + at, sizeof event);
            add_event(&taken, event.mask);
            at += (ssize_t)(sizeof event + event.len);
        }

        bool had_room_for_more = size <= (ssize_t)sizeof bytes - LARGEST_EVENT;
        if (had_room_for_more)
            return taken;
    }
}

bool system_is_remote(int file)
{
    static const uint32_t kinds[] = {
        0x00006969, /* NFS */
        0xFF534D42, /* CIFS */
        0xFE534D42, /* SMB2 */
        0x65735546, /* FUSE and virtiofs */
        0x01021997, /* 9P */
        0x00C36400, /* Ceph */
        0x6B414653, /* AFS */
        0x786F4256, /* VirtualBox */
        0x7461636F, /* OCFS2 */
        0x01161970, /* GFS2 */
    };

    struct statfs status;
    if (fstatfs(file, &status) != 0)
        return true;

    for (size_t i = 0; i < COUNT(kinds); i++)
        if ((uint32_t)status.f_type == kinds[i])
            return true;
    return false;
}
