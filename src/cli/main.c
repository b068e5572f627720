#include "cli/cli.h"
#include "cli/mistakes.h"
#include "cli/signals.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

const struct command *const COMMANDS[] = {
    &mount_command,
    &unmount_command,
    &info_command,
    &ls_command,
    &catalog_command,
    &show_command,
    &get_command,
    &put_command,
    &mkdir_command,
    &rm_command,
    &mv_command,
    &set_command,
    &basic_get_command,
    &basic_put_command,
    &create_command,
    &fetch_prodos_command,
    &copy_command,
    &check_command,
    NULL,
};

static int run_with_progress(const struct arguments *arguments)
{
    /* A mount answers a signal by unmounting. */
    if (arguments->command != &mount_command)
        signals_catch();

    progress_start(arguments->command);
    int status = arguments->command->run(arguments);
    progress_stop();
    return status;
}

static int run(const struct arguments *arguments)
{
    const struct command *command = arguments->command;

    if (arguments->options[OPTION_VERSION]) {
        puts("orchardfs " ORCHARDFS_VERSION);
        return EXIT_DONE;
    }
    if (arguments->options[OPTION_HELP]) {
        if (command)
            help_command(command);
        else
            help_overview();
        return EXIT_DONE;
    }

    if (!command)
        return complain_of_usage(NULL, "give an image and a folder to mount it on, or a command");

    bool has_right_count = arguments->count >= command->fewest && arguments->count <= command->most;
    if (arguments->lacks_command && mistake_tell_of_implied_mount(arguments))
        return has_right_count ? EXIT_FAILED : EXIT_USAGE;
    if (!has_right_count)
        return mistake_tell_of_count(arguments);

    return run_with_progress(arguments);
}

/* A closed stream's number would go to the next file that a library opens. Its stand-in is open
 * the wrong way, so that using the stream still fails. */
static void hold_closed_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

/* Output that was lost turns a success into a failure. Returns the exit status. */
static int finish_output(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;

    struct error error;
    error_set_system(&error, "cannot write to standard output");
    complain(NULL, &error);
    return status == EXIT_DONE ? EXIT_FAILED : status;
}

int main(int count, char **words)
{
    hold_closed_streams();
    tzset();

    /* A limit on the size of files must be an error that can be undone, not a sudden end. */
    signal(SIGXFSZ, SIG_IGN);

    struct arguments arguments;
    int status = EXIT_USAGE;
    if (arguments_parse(count, words, &arguments))
        status = run(&arguments);
    arguments_free(&arguments);

    return finish_output(status);
}
