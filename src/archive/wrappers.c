#include "archive/wrappers.h"

/* MacBinary is last, as its first version has no signature. */
static const struct archive_format *const WRAPPERS[] = {&applesingle_format, &binhex_format,
                                                        &macbinary_format};

const struct archive_format *archive_recognise_wrapper(struct span head, uint64_t size)
{
    for (size_t i = 0; i < COUNT(WRAPPERS); i++)
        if (WRAPPERS[i]->recognise(head, size))
            return WRAPPERS[i];
    return NULL;
}

bool wrapper_copy_fork(struct reader wrapper, const struct packed_fork *packed,
                       struct spool *content)
{
    struct reader fork = reader_slice(wrapper, packed->offset, packed->size);

    if (fork.size != packed->size)
        return fail(wrapper.error, EIO, "this file is cut short");
    return spool_fill(content, fork);
}
