#include "cli/cli.h"

/* The edits that turn one word into the other, where swapping neighbours is one. */
static size_t edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 24 };

    size_t rows = strlen(a);
    size_t columns = strlen(b);
    if (rows > LONGEST || columns > LONGEST)
        return LONGEST;

    /* cost[i][j] is the distance from the first i letters of one to the first j of the other. */
    size_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }

            size_t by_adding_or_dropping = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            size_t by_replacing = cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
            cost[i][j] = MIN(by_adding_or_dropping, by_replacing);

            if (i < 2 || j < 2)
                continue;
            bool are_swapped = a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
            if (are_swapped)
                cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    enum { SHORT_WORD = 3 };

    size_t length = strlen(suggestion->typed);
    bool is_abbreviation = length >= SHORT_WORD && strncmp(suggestion->typed, word, length) == 0;
    size_t distance = is_abbreviation ? 1 : edit_distance(suggestion->typed, word);

    size_t most_slips = length > SHORT_WORD ? 2 : 1;
    if (distance > most_slips)
        return;
    if (suggestion->best && distance >= suggestion->distance)
        return;

    suggestion->best = word;
    suggestion->distance = distance;
}
