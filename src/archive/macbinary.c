/* MacBinary, versions 1 to 3, as an archive of one file. */
#include "base/macbinary.h"

#include "archive/volume.h"
#include "archive/wrappers.h"
#include "block/container/container.h"

static bool recognise(struct span head, uint64_t size)
{
    return macbinary_container.recognise(head, size);
}

void macbinary_read_metadata(struct span header, struct metadata *metadata)
{
    enum { FIELDS = 16, FLAGS_LOW = 9, SCRIPT = 24 /* with the extended flags after it */ };
    enum { HEADER_SIGNATURE = 0x66, HEADER_SCRIPT = 0x6A };
    struct span info = SPAN(metadata->finder_info);

    span_put(info, 0, span_slice(header, MACBINARY_FINDER_INFO, FIELDS));
    put_u8(info, FLAGS_LOW, get_u8(header, MACBINARY_FLAGS_LOW));
    if (span_has(header, HEADER_SIGNATURE, SPAN_OF_TEXT("mBIN")))
        put_be16(info, SCRIPT, get_be16(header, HEADER_SCRIPT));

    metadata->locked = get_u8(header, MACBINARY_PROTECTED) & 1;
    metadata->created = date_from_mac(get_be32(header, MACBINARY_CREATED));
    metadata->modified = date_from_mac(get_be32(header, MACBINARY_MODIFIED));
    metadata->known |= KNOWN_FINDER_INFO | KNOWN_LOCK | KNOWN_CREATED | KNOWN_MODIFIED;
}

static bool list(struct reader wrapper, struct listing *listing)
{
    uint8_t room[MACBINARY_UNIT];
    struct span header = SPAN(room);
    struct macbinary layout;

    if (!reader_read(wrapper, 0, &header))
        return false;
    if (!macbinary_recognise(header, wrapper.size, &layout))
        return fail(wrapper.error, EINVAL, "this is not MacBinary");

    struct member member = {
        .path = get_counted(header, MACBINARY_NAME, MACBINARY_NAME_LIMIT),
        .forks[DATA_FORK] = {.size = layout.data_size, .offset = layout.data_offset},
        .forks[RESOURCE_FORK] = {.size = layout.resource_size, .offset = layout.resource_offset}};
    macbinary_read_metadata(header, &member.metadata);
    return listing->visit(listing->context, &member);
}

const struct archive_format macbinary_format = {
    .filesystem = {MAC_ARCHIVE_VOLUME_ENTRIES, .id = "macbinary", .title = "MacBinary file"},
    .name = "MacBinary",
    .member_title = "MacBinary file",
    .is_wrapper = true,
    .in_place = &macbinary_container,
    .recognise = recognise,
    .list = list,
    .unpack = wrapper_copy_fork,
};
