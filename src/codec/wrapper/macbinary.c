/* Single files in MacBinary. Versions 1 to 3 are read, and version 3 is written. */
#include "codec/wrapper/wrapper.h"

#include "archive/wrappers.h"
#include "base/crc16.h"
#include "base/macbinary.h"

#define SIGNATURE_3 SPAN_OF_TEXT("mBIN")

enum {
    FINDER_FIELDS = 16,
    FINDER_FLAGS_LOW = 9,
    MACBINARY_SIGNATURE = 0x66,
    MACBINARY_SCRIPT = 0x6A, /* with the extended flags after it */
    VERSION_3_READ_BY_2 = 0x8281,
};

bool macbinary_read(struct reader bytes, struct whole_file *file)
{
    uint8_t room[MACBINARY_UNIT];
    struct span header = SPAN(room);
    if (!reader_read(bytes, 0, &header))
        return false;

    struct macbinary layout;
    if (!macbinary_recognise(header, bytes.size, &layout))
        return fail(bytes.error, EINVAL, "this is not MacBinary");

    struct reader data = reader_slice(bytes, layout.data_offset, layout.data_size);
    struct reader resource = reader_slice(bytes, layout.resource_offset, layout.resource_size);
    if (data.size != layout.data_size || resource.size != layout.resource_size)
        return fail(bytes.error, EINVAL, "this MacBinary file is cut short");

    macbinary_read_metadata(header, &file->metadata);
    name_spell_in(metadata_encoding(&file->metadata),
                  get_counted(header, MACBINARY_NAME, MACBINARY_NAME_LIMIT), file->name);
    whole_file_set_fork(file, DATA_FORK, data);
    whole_file_set_fork(file, RESOURCE_FORK, resource);
    return true;
}

/* The bytes that a disk has for the name. `metadata` is made to name their script. */
static struct disk_name stored_name(const char *spelling, struct metadata *metadata)
{
    const enum encoding encodings[] = {metadata_encoding(metadata), ENCODING_ROMAN,
                                       ENCODING_ESCAPES};
    struct disk_name name;

    for (size_t i = 0; i < COUNT(encodings); i++) {
        if (!name_unspell_in(encodings[i], spelling, &name))
            continue;

        metadata_name_script(metadata, name_span(&name), encodings[i]);
        return name_of(encoding_cut(encodings[i], name_span(&name), MACBINARY_NAME_LIMIT));
    }
    return name_of(span_of_string(spelling));
}

void macbinary_write(const struct whole_file *file, struct wrapped *wrapped)
{
    struct span header = span_of(wrapped->room, MACBINARY_UNIT);
    struct metadata metadata = metadata_derive(&file->metadata, KNOWN_FINDER_INFO);
    struct disk_name name = stored_name(file->name, &metadata);

    put_counted(header, MACBINARY_NAME, MACBINARY_NAME_LIMIT, name_span(&name));
    span_put(header, MACBINARY_FINDER_INFO, span_of(metadata.finder_info, FINDER_FIELDS));
    put_u8(header, MACBINARY_FLAGS_LOW_IN_FINDER_INFO, 0);
    put_u8(header, MACBINARY_FLAGS_LOW, metadata.finder_info[FINDER_FLAGS_LOW]);
    put_u8(header, MACBINARY_PROTECTED, metadata.locked);

    put_be32(header, MACBINARY_DATA_SIZE, wrapped->forks[DATA_FORK].size);
    put_be32(header, MACBINARY_RESOURCE_SIZE, wrapped->forks[RESOURCE_FORK].size);
    put_be32(header, MACBINARY_CREATED,
             date_to_mac(metadata.known & KNOWN_CREATED ? metadata.created : NO_DATE));
    put_be32(header, MACBINARY_MODIFIED, date_to_mac(metadata.modified));

    span_put(header, MACBINARY_SIGNATURE, SIGNATURE_3);
    put_be16(header, MACBINARY_SCRIPT, get_be16(SPAN(metadata.finder_info), FINDER_SCRIPT));
    put_be16(header, MACBINARY_VERSIONS, VERSION_3_READ_BY_2);
    put_be16(header, MACBINARY_CRC, crc16(0, span_slice(header, 0, MACBINARY_CRC)));

    wrapped->header = header;
    wrapped->size = MACBINARY_UNIT;
    for (size_t fork = 0; fork < FORKS; fork++) {
        wrapped->offsets[fork] = wrapped->size;
        wrapped->size += DIVIDE_UP(wrapped->forks[fork].size, MACBINARY_UNIT) * MACBINARY_UNIT;
    }
}
