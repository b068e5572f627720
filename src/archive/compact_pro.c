#include "archive/format.h"

static bool recognise(struct span head, uint64_t size)
{
    (void)head;
    (void)size;
    return false;
}

const struct archive_format compact_pro_format = {.recognise = recognise};
