/* A picture in the terminal. Each character is two pixels: the upper half block, and what is behind
 * it. */
#include "cli/cli.h"
#include "codec/preview/picture.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { USUAL_COLUMNS = 80, MOST_LINES = 200, COLOUR_PARTS = 3 };

/* In pixels of the terminal, two to a line. */
struct size {
    size_t across, down;
};

/* Prints ";red;green;blue": the average of the part of the picture that one pixel covers. */
static void print_colour(const struct picture *picture, struct size size, size_t x, size_t y)
{
    size_t left = x * picture->width / size.across;
    size_t right = MAX((x + 1) * picture->width / size.across, left + 1);
    size_t top = y * picture->rows / size.down;
    size_t bottom = MAX((y + 1) * picture->rows / size.down, top + 1);

    for (unsigned part = 0; part < COLOUR_PARTS; part++) {
        size_t sum = 0;
        for (size_t row = top; row < bottom; row++)
            for (size_t column = left; column < right; column++)
                sum += colour_part(picture_row(picture, row)[column], part);
        printf(";%zu", sum / (bottom - top) / (right - left));
    }
}

/* Keeps the picture's shape, never enlarges it, and leaves a line for the prompt. */
static struct size fit_to_terminal(const struct picture *picture)
{
    struct winsize terminal = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &terminal);
    size_t most_columns = terminal.ws_col ? terminal.ws_col : USUAL_COLUMNS;
    size_t most_lines = terminal.ws_row > 1 ? terminal.ws_row - 1U : MOST_LINES;

    size_t height = picture->rows * picture->row_height;
    size_t columns = MIN(most_columns, picture->width);
    columns = MIN(columns, 2 * most_lines * picture->width / height);
    columns = MAX(columns, 1);

    size_t lines = MIN(columns * height / picture->width / 2, most_lines);
    lines = MAX(lines, 1);
    return (struct size){.across = columns, .down = 2 * lines};
}

void draw_picture(const struct picture *picture)
{
    struct size size = fit_to_terminal(picture);

    for (size_t y = 0; y < size.down; y += 2) {
        for (size_t x = 0; x < size.across; x++) {
            printf("\033[38;2");
            print_colour(picture, size, x, y);
            printf("m\033[48;2");
            print_colour(picture, size, x, y + 1);
            printf("m▀");
        }
        puts("\033[0m");
    }
}
