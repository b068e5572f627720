#include "transfer/host_attributes.h"

#include "os/system.h"
#include "volume/metadata/attribute.h"

/* The kernel allocates as much as it is offered, so it is offered little where that will do. */
enum { USUAL_LIST_SIZE = 1024, LARGEST_PLAIN_VALUE = 256 };

static unsigned bit_of(enum attribute_id id)
{
    return 1U << id;
}

/* A bit for each of ours that the file has. */
static unsigned list_attributes(int descriptor)
{
    uint8_t names[LARGEST_ATTRIBUTE];
    ssize_t size = system_list_attributes(descriptor, span_of(names, USUAL_LIST_SIZE));
    if (size < 0 && errno == ERANGE)
        size = system_list_attributes(descriptor, SPAN(names));

    unsigned listed = 0;
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen((char *)names + at) + 1) {
        enum attribute_id id = attribute_named((char *)names + at);
        if (id != ATTRIBUTES)
            listed |= bit_of(id);
    }
    return listed;
}

bool host_attributes_exist(int descriptor)
{
    return list_attributes(descriptor) != 0;
}

/* One that cannot be read is empty. */
static struct span get_value(int descriptor, enum attribute_id id, struct span room)
{
    ssize_t size = system_get_attribute(descriptor, attribute_name(id), room);
    return span_of(room.data, (size_t)MAX(size, 0));
}

static void read_fork(int descriptor, struct whole_file *file, struct buffer *fork,
                      struct error *error)
{
    uint8_t room[LARGEST_ATTRIBUTE];
    struct span value = get_value(descriptor, ATTRIBUTE_RESOURCE_FORK, SPAN(room));
    if (!value.size && file->has[RESOURCE_FORK])
        return;

    buffer_append(fork, value);
    whole_file_set_fork(file, RESOURCE_FORK, reader_of_span(buffer_span(fork), error));
}

bool host_attributes_read(int descriptor, struct whole_file *file, struct buffer *fork,
                          struct error *error)
{
    struct metadata *metadata = &file->metadata;
    if (!(metadata->known & KNOWN_PRODOS_TYPE))
        metadata->prodos_type = PRODOS_BIN;

    /* Where a type is given both ways, the number decides. */
    unsigned listed = list_attributes(descriptor);
    if (listed & bit_of(ATTRIBUTE_PRODOS_TYPE))
        listed &= ~bit_of(ATTRIBUTE_PRODOS_TYPE_NAME);

    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        uint8_t room[LARGEST_PLAIN_VALUE];
        if (!(listed & bit_of(id)) || attribute_is_derived(id))
            continue;

        if (id == ATTRIBUTE_RESOURCE_FORK)
            read_fork(descriptor, file, fork, error);
        else if (!attribute_parse(id, get_value(descriptor, id, SPAN(room)), metadata, error))
            return false;
    }

    /* A whole set of attributes without a date of creation comes from a file that had none. */
    bool is_whole_set = listed & (bit_of(ATTRIBUTE_PRODOS_ACCESS) | bit_of(ATTRIBUTE_FINDER_INFO));
    struct metadata undated = {.known = KNOWN_CREATED, .created = NO_DATE};
    if (is_whole_set)
        metadata_merge(metadata, &undated, ~metadata->known);

    return buffer_check(fork, error);
}
