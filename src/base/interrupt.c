#include "base/interrupt.h"

#include <assert.h>
#include <stdatomic.h>
#include <stddef.h>

typedef void ending(void);

static _Atomic(ending *) pending;
static atomic_uint deferrals;

static void end_if_due(void)
{
    ending *end = pending;
    if (end && deferrals == 0)
        end();
}

void interrupt_request(void (*end)(void))
{
    pending = end;
    end_if_due();
}

bool interrupt_is_pending(void)
{
    return pending != NULL;
}

bool interrupt_check(struct error *error)
{
    if (interrupt_is_pending())
        return fail(error, EINTR, "interrupted");
    return true;
}

void interrupt_defer(void)
{
    deferrals++;
}

void interrupt_allow(void)
{
    assert(deferrals > 0);
    deferrals--;
    end_if_due();
}
