#include "vfs/disk/life.h"

#include "base/span.h"

#define ON(event) (1U << (event))

/* Any other event changes nothing. No row leads from a due rescue to GONE by accident. */
static const struct {
    enum life from;
    unsigned events;
    enum life to;
} TRANSITIONS[] = {
    {LONE_SIDECAR, ON(FILE_CREATED), NEW},
    {NEW, ON(TOOK_A_PLACE), STORED},
    {UNSTORED, ON(FORK_TAKEN) | ON(SIDECAR_REMOVED) | ON(EXPIRED), GONE},
    {REMOVED, ON(FORK_TAKEN) | ON(SIDECAR_REMOVED) | ON(FILE_CREATED) | ON(EXPIRED), GONE},
    {RENAMED, ON(FORK_TAKEN) | ON(SIDECAR_REMOVED) | ON(FILE_CREATED) | ON(EXPIRED), GONE},
    {MOVED, ON(FORK_TAKEN) | ON(SIDECAR_REMOVED) | ON(FILE_CREATED) | ON(EXPIRED), GONE},
    {MOVED_UNREAD, ON(FORK_READ) | ON(RESCUED), MOVED},
    {MOVED_UNREAD, ON(SIDECAR_REMOVED) | ON(FILE_CREATED), DROPPED},
    {MOVED_UNREAD, ON(FORK_TAKEN), GONE},
    {DROPPED, ON(FORK_READ) | ON(FORK_TAKEN) | ON(FILE_REMOVED) | ON(RESCUED), GONE},
};

enum life life_after(enum life life, enum event event)
{
    for (size_t i = 0; i < COUNT(TRANSITIONS); i++)
        if (TRANSITIONS[i].from == life && (TRANSITIONS[i].events & ON(event)))
            return TRANSITIONS[i].to;
    return life;
}
