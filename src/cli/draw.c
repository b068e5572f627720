/* A picture in the terminal. Each character is two pixels: the upper half block, and what is behind
 * it. */
#include "cli/cli.h"
#include "codec/preview/picture.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { USUAL_COLUMNS = 80, MOST_LINES = 200 };

/* The average of the part of a picture that one pixel of `across` by `down` covers. */
static void print_colour(const struct picture *picture, size_t x, size_t across, size_t y,
                         size_t down)
{
    size_t left = x * picture->width / across;
    size_t right = MAX((x + 1) * picture->width / across, left + 1);
    size_t top = y * picture->rows / down;
    size_t bottom = MAX((y + 1) * picture->rows / down, top + 1);
    for (unsigned part = 0; part < 3; part++) {
        size_t sum = 0;
        for (size_t row = top; row < bottom; row++)
            for (size_t column = left; column < right; column++)
                sum += colour_part(picture_row(picture, row)[column], part);
        printf(";%zu", sum / (bottom - top) / (right - left));
    }
}

void draw_picture(const struct picture *picture)
{
    struct winsize terminal = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &terminal);
    size_t height = picture->rows * picture->row_height;
    size_t most_lines = terminal.ws_row > 1 ? terminal.ws_row - 1U : MOST_LINES;
    size_t across = MIN(terminal.ws_col ? terminal.ws_col : USUAL_COLUMNS, picture->width);
    across = MAX(MIN(across, 2 * most_lines * picture->width / height), 1);
    size_t down = 2 * MAX(MIN(across * height / picture->width / 2, most_lines), 1);
    for (size_t y = 0; y < down; y += 2) {
        for (size_t x = 0; x < across; x++) {
            printf("\033[38;2");
            print_colour(picture, x, across, y, down);
            printf("m\033[48;2");
            print_colour(picture, x, across, y + 1, down);
            printf("m▀");
        }
        puts("\033[0m");
    }
}
