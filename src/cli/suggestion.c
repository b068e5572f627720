#include "cli/cli.h"

/* The edits that turn one word into the other, where swapping neighbours is one. */
static size_t edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 24 };
    size_t rows = strlen(a);
    size_t columns = strlen(b);
    size_t cost[LONGEST + 1][LONGEST + 1];
    if (rows > LONGEST || columns > LONGEST)
        return LONGEST;
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            cost[i][j] = i + j;
            if (i && j)
                cost[i][j] = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
                                 cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t length = strlen(suggestion->typed);
    bool is_start = length >= 3 && strncmp(suggestion->typed, word, length) == 0;
    size_t distance = is_start ? 1 : edit_distance(suggestion->typed, word);
    if (distance <= 1U + (length > 3) && (!suggestion->best || distance < suggestion->distance))
        *suggestion = (struct suggestion){suggestion->typed, word, distance};
}
