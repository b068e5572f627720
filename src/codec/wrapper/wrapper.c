#include "codec/wrapper/wrapper.h"

#include "base/macbinary.h"

enum wrapper wrapper_recognise(struct reader bytes)
{
    uint8_t room[MACBINARY_UNIT];
    struct span head = SPAN(room);
    if (!reader_read(bytes, 0, &head))
        return NO_WRAPPER;

    struct macbinary layout;
    if (macbinary_recognise(head, bytes.size, &layout))
        return MACBINARY;
    return applefile_recognise(head);
}

bool wrapper_read(enum wrapper wrapper, struct reader bytes, struct whole_file *file)
{
    if (wrapper == MACBINARY)
        return macbinary_read(bytes, file);
    if (!applefile_read(wrapper, bytes, file))
        return false;
    return wrapper == APPLEDOUBLE ? macos_sidecar_read_type(bytes, &file->metadata) : true;
}

static bool read_wrapped(const struct reader *reader, uint64_t offset, struct span into)
{
    const struct wrapped *wrapped = reader->source;
    span_clear(into);
    span_put(into, 0, span_from(wrapped->header, offset));

    for (size_t fork = 0; fork < FORKS; fork++) {
        uint64_t start = MAX(offset, wrapped->offsets[fork]);
        struct span part = span_from(into, start - offset);
        if (!reader_read(wrapped->forks[fork], start - wrapped->offsets[fork], &part))
            return false;
    }
    return true;
}

static struct reader reader_of_wrapped(const struct wrapped *wrapped, struct error *error)
{
    return (struct reader){
        .read = read_wrapped, .source = wrapped, .size = wrapped->size, .error = error};
}

struct reader wrapper_write(enum wrapper wrapper, const struct whole_file *file,
                            struct wrapped *wrapped, struct error *error)
{
    *wrapped = (struct wrapped){.forks[RESOURCE_FORK] = file->forks[RESOURCE_FORK]};
    if (wrapper == APPLESINGLE || wrapper == MACBINARY)
        wrapped->forks[DATA_FORK] = file->forks[DATA_FORK];

    if (wrapper == MACBINARY)
        macbinary_write(file, wrapped);
    else if (wrapper == MACOS_SIDECAR)
        macos_sidecar_write(file, wrapped);
    else
        applefile_write(wrapper, file, wrapped);
    return reader_of_wrapped(wrapped, error);
}

struct reader wrapper_with_header(struct span header, struct reader fork, struct wrapped *wrapped,
                                  struct error *error)
{
    *wrapped = (struct wrapped){.header = header,
                                .forks[RESOURCE_FORK] = fork,
                                .offsets[RESOURCE_FORK] = header.size,
                                .size = header.size + fork.size};
    return reader_of_wrapped(wrapped, error);
}
