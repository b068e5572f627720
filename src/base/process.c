#include "base/process.h"

#include "base/io.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static int spawn(const char *const arguments[], int output, int complaints, pid_t *child)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, complaints, STDERR_FILENO);
    int code = posix_spawnp(child, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return code;
}

bool process_run(const char *const arguments[], size_t limit, struct buffer *output,
                 struct error *error)
{
    LOCAL_BUFFER(complaint);
    int out[2];
    int err[2];
    if (pipe2(out, O_CLOEXEC) != 0)
        return fail_system(error, "cannot run %s", arguments[0]);
    if (pipe2(err, O_CLOEXEC | O_NONBLOCK) != 0) {
        close(out[0]);
        close(out[1]);
        return fail_system(error, "cannot run %s", arguments[0]);
    }
    pid_t child;
    int status = 0;
    int code = spawn(arguments, out[1], err[1], &child);
    close(out[1]);
    close(err[1]);
    bool complete = code == 0 && read_all(out[0], limit, output);
    close(out[0]);
    while (code == 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    read_all(err[0], MESSAGE_SIZE, &complaint);
    close(err[0]);

    const char *said = buffer_text(&complaint);
    if (code != 0)
        return fail(error, code, "cannot run %s: %s", arguments[0], strerror(code));
    if (!complete)
        return fail(error, EIO, "%s gave more than was expected", arguments[0]);
    return status == 0 || fail(error, EIO, "%.*s", (int)strcspn(said, "\n"), said);
}

bool process_is_installed(const char *program)
{
    LOCAL_BUFFER(path);
    const char *folders = getenv("PATH");
    for (const char *at = folders ? folders : "/usr/bin:/bin"; *at; at += *at == ':') {
        size_t length = strcspn(at, ":");
        buffer_resize(&path, 0);
        buffer_print(&path, "%.*s/%s", (int)length, at, program);
        if (access(buffer_text(&path), X_OK) == 0)
            return true;
        at += length;
    }
    return false;
}
