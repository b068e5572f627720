/* Ending a mount at a signal. libfuse's own handlers only set a flag, so a signal that came while
 * the driver was busy would go unseen once it had gone to sleep. These also write to a pipe. */
#include "fuse/driver.h"

#include "base/io.h"

#include <signal.h>
#include <unistd.h>

static const int SIGNALS[] = {SIGINT, SIGTERM, SIGHUP};

static struct fuse_session *_Atomic running;
static int alarm_pipe[2] = {-1, -1};

static void end_session(int number)
{
    struct fuse_session *session = running;
    int saved = errno;
    (void)number;

    if (session)
        fuse_session_exit(session);

    /* If the pipe is full, it is readable already. */
    ssize_t written = write(alarm_pipe[1], "", 1);
    (void)written;
    errno = saved;
}

static void replace_handler(int number, void (*expected)(int), void (*wanted)(int))
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler != expected)
        return;

    action = (struct sigaction){.sa_handler = wanted};
    sigaction(number, &action, NULL);
}

bool ending_catch_signals(struct fuse_session *session)
{
    if (pipe(alarm_pipe) != 0)
        return false;
    for (size_t i = 0; i < COUNT(alarm_pipe); i++) {
        fcntl(alarm_pipe[i], F_SETFD, FD_CLOEXEC);
        fcntl(alarm_pipe[i], F_SETFL, O_NONBLOCK);
    }

    running = session;
    for (size_t i = 0; i < COUNT(SIGNALS); i++)
        replace_handler(SIGNALS[i], SIG_DFL, end_session);
    replace_handler(SIGPIPE, SIG_DFL, SIG_IGN);
    return true;
}

int ending_descriptor(void)
{
    return alarm_pipe[0];
}

void ending_release_signals(void)
{
    running = NULL;
    for (size_t i = 0; i < COUNT(SIGNALS); i++)
        replace_handler(SIGNALS[i], end_session, SIG_DFL);
}
