/* Naming the mistake in a command line. Nothing here turns away a line that could have worked. */
#pragma once

#include "cli/cli.h"

/* For a line with no command: whether its first word cannot even be meant as an image. */
bool mistake_is_no_image(const struct arguments *arguments);

/* For a line with no command, which is taken for a mount: complains if it cannot be one, and was
 * probably meant as something else. Returns whether it has. */
bool mistake_tell_of_implied_mount(const struct arguments *arguments);

/* Complains of too few or too many operands, and returns EXIT_USAGE. */
int mistake_tell_of_count(const struct arguments *arguments);

/* For a command that has failed: adds advice to the error, if the operands seem out of order. May
 * read the images that they name. */
void mistake_advise_on_order(const struct arguments *arguments, struct error *error);
