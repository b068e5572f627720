/* Commands that are printed for a user to paste. */
#pragma once

#include "base/buffer.h"

/* Appends a space, and any bytes as one word of a shell command: on one line, in valid UTF-8 with
 * no control codes, and with nothing that sh, bash, zsh or fish would expand or run. */
void shell_add_word(struct buffer *command, struct span word);
