#include "cli/signals.h"

#include "base/interrupt.h"
#include "base/span.h"

#include <signal.h>
#include <unistd.h>

enum { KILLED_BY_SIGNAL = 128 };

static volatile sig_atomic_t caught;

/* There is no SA_RESTART, so a call that waits returns with EINTR. */
static void set_handler(int number, void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler};
    sigfillset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

static void die(void)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, caught);

    set_handler(caught, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &only, NULL);
    raise(caught);

    /* The first process of a container outlives its own signal. */
    _exit(KILLED_BY_SIGNAL + caught);
}

/* A wait that began just after the signal would otherwise never end. */
static void keep_waking(int number)
{
    (void)number;
    alarm(1);
}

static void interrupt(int number)
{
    if (caught)
        return;
    caught = number;

    set_handler(SIGALRM, keep_waking);
    alarm(1);
    interrupt_request(die);
}

void signals_catch(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};

    for (size_t i = 0; i < COUNT(numbers); i++) {
        struct sigaction inherited;
        if (sigaction(numbers[i], NULL, &inherited) != 0)
            continue;
        if (inherited.sa_handler != SIG_IGN)
            set_handler(numbers[i], interrupt);
    }
}
