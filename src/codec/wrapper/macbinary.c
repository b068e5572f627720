#include "codec/wrapper/macbinary.h"

#include "base/crc16.h"
#include "base/macbinary.h"

enum { FINDER_FIELDS = 16, FINDER_FLAGS_LOW = 9, VERSION_2_TWICE = 0x8181 };

bool macbinary_file_recognise(struct span file)
{
    struct macbinary layout;
    return macbinary_recognise(file, file.size, &layout);
}

bool macbinary_file_read(struct span file, struct parcel *parcel, struct error *error)
{
    struct macbinary layout;
    if (!macbinary_recognise(file, file.size, &layout))
        return fail(error, EINVAL, "this is not MacBinary");
    struct span data = span_slice(file, layout.data_offset, layout.data_size);
    struct span resource = span_slice(file, layout.resource_offset, layout.resource_size);
    if (data.size != layout.data_size || resource.size != layout.resource_size)
        return fail(error, EINVAL, "this MacBinary file is cut short");

    struct metadata *metadata = &parcel->metadata;
    struct span info = SPAN(metadata->finder_info);
    metadata->known |= KNOWN_FINDER_INFO | KNOWN_LOCK | KNOWN_CREATED | KNOWN_MODIFIED;
    span_put(info, 0, span_slice(file, MACBINARY_FINDER_INFO, FINDER_FIELDS));
    put_u8(info, FINDER_FLAGS_LOW, get_u8(file, MACBINARY_FLAGS_LOW));
    metadata->locked = get_u8(file, MACBINARY_PROTECTED) & 1;
    metadata->created = date_from_mac(get_be32(file, MACBINARY_CREATED));
    metadata->modified = date_from_mac(get_be32(file, MACBINARY_MODIFIED));
    name_spell(get_counted(file, MACBINARY_NAME, MACBINARY_NAME_LIMIT), parcel->name);
    return parcel_set_fork(parcel, DATA_FORK, data, error) &&
           parcel_set_fork(parcel, RESOURCE_FORK, resource, error);
}

static void append_padded(struct buffer *file, struct span bytes)
{
    buffer_append(file, bytes);
    buffer_resize(file, DIVIDE_UP(file->size, MACBINARY_UNIT) * MACBINARY_UNIT);
}

void macbinary_file_write(const struct parcel *parcel, struct buffer *file)
{
    uint8_t bytes[MACBINARY_UNIT] = {0};
    struct span header = SPAN(bytes);
    struct metadata metadata = metadata_derive(&parcel->metadata, KNOWN_FINDER_INFO);
    struct disk_name name;
    if (!name_unspell(parcel->name, &name))
        name = name_of(span_of_string(parcel->name));

    put_counted(header, MACBINARY_NAME, MACBINARY_NAME_LIMIT, name_span(&name));
    span_put(header, MACBINARY_FINDER_INFO, span_of(metadata.finder_info, FINDER_FIELDS));
    put_u8(header, MACBINARY_FLAGS_LOW_IN_FINDER_INFO, 0);
    put_u8(header, MACBINARY_FLAGS_LOW, metadata.finder_info[FINDER_FLAGS_LOW]);
    put_u8(header, MACBINARY_PROTECTED, metadata.locked);
    put_be32(header, MACBINARY_DATA_SIZE, parcel->forks[DATA_FORK].size);
    put_be32(header, MACBINARY_RESOURCE_SIZE, parcel->forks[RESOURCE_FORK].size);
    put_be32(header, MACBINARY_CREATED,
             date_to_mac(metadata.known & KNOWN_CREATED ? metadata.created : NO_DATE));
    put_be32(header, MACBINARY_MODIFIED, date_to_mac(metadata.modified));
    put_be16(header, MACBINARY_VERSIONS, VERSION_2_TWICE);
    put_be16(header, MACBINARY_CRC, crc16(0, span_slice(header, 0, MACBINARY_CRC)));
    append_padded(file, header);
    append_padded(file, buffer_span(&parcel->forks[DATA_FORK]));
    append_padded(file, buffer_span(&parcel->forks[RESOURCE_FORK]));
}
