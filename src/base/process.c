#include "base/process.h"

#include "base/io.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* Only Linux has it in a header. */
#ifndef __linux__
extern char **environ;
#endif

enum { READ_END, WRITE_END };

/* Returns 0, or an errno. */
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

/* Complaints are read only once the program has ended, so it must never wait to write one. */
static bool open_pipes(int output[2], int complaints[2])
{
    if (!open_pipe(output, 0))
        return false;

    if (!open_pipe(complaints, O_NONBLOCK)) {
        close(output[READ_END]);
        close(output[WRITE_END]);
        return false;
    }
    return true;
}

static bool ends_well(pid_t child)
{
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0;
}

bool process_run(const char *const arguments[], size_t limit, struct buffer *output,
                 struct error *error)
{
    int out[2];
    int err[2];
    if (!open_pipes(out, err))
        return fail_system(error, "cannot run %s", arguments[0]);

    pid_t child;
    int code = spawn(arguments, out[WRITE_END], err[WRITE_END], &child);
    close(out[WRITE_END]);
    close(err[WRITE_END]);
    if (code != 0) {
        close(out[READ_END]);
        close(err[READ_END]);
        return fail(error, code, "cannot run %s: %s", arguments[0], strerror(code));
    }

    /* The pipe is closed before the wait, which ends a program that has more to write. */
    bool is_complete = read_all(out[READ_END], limit, output);
    close(out[READ_END]);
    bool has_succeeded = ends_well(child);

    LOCAL_BUFFER(complaint);
    read_all(err[READ_END], MESSAGE_SIZE, &complaint);
    close(err[READ_END]);

    const char *said = buffer_text(&complaint);
    if (!is_complete)
        return fail(error, EIO, "%s gave more than was expected", arguments[0]);
    if (!has_succeeded)
        return fail(error, EIO, "%.*s", (int)strcspn(said, "\n"), said);
    return true;
}

bool process_is_installed(const char *program)
{
    const char *folders = getenv("PATH");
    if (!folders)
        folders = "/usr/bin:/bin";

    while (*folders) {
        LOCAL_BUFFER(path);
        size_t length = strcspn(folders, ":");
        buffer_print(&path, "%.*s/%s", (int)length, folders, program);
        if (access(buffer_text(&path), X_OK) == 0)
            return true;

        folders += length;
        if (*folders == ':')
            folders++;
    }
    return false;
}
