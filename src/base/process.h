/* Running another program. */
#pragma once

#include "base/buffer.h"

/* Runs a program from the PATH, with no shell, and appends its standard output to `output`. If it
 * fails, the error has the first line of its complaint; if it is not installed, ENOENT. More
 * output than `limit` is a failure too. `arguments` starts with the program, and ends in NULL. */
bool process_run(const char *const arguments[], size_t limit, struct buffer *output,
                 struct error *error);

/* Whether the PATH has it. */
bool process_is_installed(const char *program);
