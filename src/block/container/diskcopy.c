/* DiskCopy 4.2: a header with two checksums, a floppy's blocks, and then their tags. */
#include "block/container/container.h"
#include "block/container/new_file.h"

enum {
    NAME = 0x00,
    NAME_LIMIT = 63,
    DATA_SIZE = 0x40,
    TAG_SIZE = 0x44,
    DATA_CHECKSUM = 0x48,
    TAG_CHECKSUM = 0x4C,
    DISK_FORMAT = 0x50,
    FORMAT_BYTE = 0x51,
    SIGNATURE = 0x52,
    HEADER_SIZE = 0x54,

    SIGNATURE_VALUE = 0x0100,
    BLOCK_TAG_SIZE = 12,
};

/* A wrong checksum may be the only sign that a file has rotted, so a change leaves it exactly as
 * wrong as it was. */
struct diskcopy {
    struct slice slice;
    uint32_t wrong_bits; /* of the data checksum, before the first write */
    bool knows_wrong_bits;
    bool is_being_mended; /* so both checksums are to be made right */
};

static uint32_t add_to_checksum(uint32_t sum, struct span bytes)
{
    for (size_t i = 0; i + 1 < bytes.size; i += 2) {
        sum += (uint32_t)bytes.data[i] << 8 | bytes.data[i + 1];
        sum = sum >> 1 | sum << 31;
    }
    return sum;
}

static bool checksum(struct reader range, uint32_t *sum)
{
    uint8_t bytes[32 * 1024];
    *sum = 0;

    for (uint64_t done = 0; done < range.size; done += sizeof bytes) {
        struct span piece = SPAN(bytes);
        if (!reader_read(range, done, &piece))
            return false;
        *sum = add_to_checksum(*sum, piece);
    }
    return true;
}

/* Puts the right checksums in a copy of the header. Tags that were cut off keep theirs. */
static bool compute_header(struct device *device, struct span header)
{
    struct device *outer = device->below;
    uint32_t sum;
    if (!device_read(outer, 0, header) || !checksum(device_reader(device), &sum))
        return false;
    put_be32(header, DATA_CHECKSUM, sum);

    /* The first block's tags are left out of their checksum. */
    uint64_t skipped = MIN(get_be32(header, TAG_SIZE), BLOCK_TAG_SIZE);
    uint64_t start = HEADER_SIZE + device->size + skipped;
    uint64_t size = get_be32(header, TAG_SIZE) - skipped;
    if (!size || !device_holds(outer, start, size))
        return true;

    if (checksum(reader_slice(device_reader(outer), start, size), &sum))
        put_be32(header, TAG_CHECKSUM, sum);
    return true;
}

static bool diskcopy_verify(struct device *device)
{
    uint8_t stored[HEADER_SIZE];
    uint8_t right[HEADER_SIZE];
    if (!device_read(device->below, 0, SPAN(stored)) || !compute_header(device, SPAN(right)))
        return false;
    return span_equal(SPAN(stored), SPAN(right));
}

static bool find_wrong_bits(struct diskcopy *self)
{
    struct device *device = &self->slice.device;
    uint8_t header[HEADER_SIZE];
    uint32_t right;
    if (self->knows_wrong_bits)
        return true;

    if (!device_read(device->below, 0, SPAN(header)) || !checksum(device_reader(device), &right))
        return false;

    self->wrong_bits = get_be32(SPAN(header), DATA_CHECKSUM) ^ right;
    self->knows_wrong_bits = true;
    return true;
}

static bool diskcopy_write(struct device *device, uint64_t offset, struct span bytes)
{
    if (!find_wrong_bits((struct diskcopy *)device))
        return false;
    return slice_write(device, offset, bytes);
}

static bool mend_header(struct device *device)
{
    uint8_t header[HEADER_SIZE];
    if (!compute_header(device, SPAN(header)))
        return false;
    return device_write(device->below, 0, SPAN(header));
}

/* No change touches the tags, so their checksum stays. */
static bool diskcopy_seal(struct device *device)
{
    struct diskcopy *self = (struct diskcopy *)device;
    uint8_t field[sizeof(uint32_t)];
    uint32_t right;
    if (self->is_being_mended)
        return mend_header(device);

    if (!find_wrong_bits(self) || !checksum(device_reader(device), &right))
        return false;

    put_be32(SPAN(field), 0, right ^ self->wrong_bits);
    return device_write(device->below, DATA_CHECKSUM, SPAN(field));
}

void containers_allow_mending(struct device *top)
{
    for (struct device *device = top; device; device = device->below)
        if (device->ops->seal == diskcopy_seal)
            ((struct diskcopy *)device)->is_being_mended = true;
}

static bool diskcopy_load_tags(struct device *device, struct buffer *tags)
{
    struct device *outer = device->below;
    uint8_t header[HEADER_SIZE];
    if (!device_read(outer, 0, SPAN(header)))
        return false;

    uint64_t start = HEADER_SIZE + device->size;
    uint64_t claimed = get_be32(SPAN(header), TAG_SIZE);
    return device_load(outer, start, MIN(claimed, outer->size - start), tags);
}

static bool diskcopy_recognise(struct span head, uint64_t size)
{
    (void)size;
    if (get_be16(head, SIGNATURE) != SIGNATURE_VALUE || get_u8(head, NAME) > NAME_LIMIT)
        return false;

    uint32_t data_size = get_be32(head, DATA_SIZE);
    if (data_size == 0 || data_size % BLOCK_SIZE != 0 || data_size > EXPANSION_LIMIT)
        return false;

    uint32_t tag_size = get_be32(head, TAG_SIZE);
    return tag_size % BLOCK_TAG_SIZE == 0 && tag_size < data_size;
}

static struct device *diskcopy_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {.read = slice_read,
                                          .write = diskcopy_write,
                                          .seal = diskcopy_seal,
                                          .load_tags = diskcopy_load_tags};
    struct diskcopy *self = device_new(sizeof *self, &ops, outer);
    if (!self)
        return NULL;

    struct device *device = &self->slice.device;
    self->slice.start = MIN(HEADER_SIZE, outer->size);
    device->size = MIN(get_be32(head, DATA_SIZE), outer->size - self->slice.start);
    device->order = ORDER_BLOCKS;
    device->verify = diskcopy_verify;
    return device;
}

/* ---- Making one ---- */

/* In the order of their DISK_FORMAT numbers. Only GCR disks have tags. */
static const struct {
    size_t blocks;
    uint8_t format_byte;
    bool has_tags;
} FLOPPIES[] = {{800, 0x02, true}, {1600, 0x22, true}, {1440, 0x22, false}, {2880, 0x22, false}};

static bool wrap_floppy(struct new_file *file, size_t format)
{
    struct buffer *tags = &file->tail;
    *tags = file->tags;
    file->tags = (struct buffer){0};
    if (FLOPPIES[format].has_tags || tags->size)
        buffer_resize(tags, FLOPPIES[format].blocks * BLOCK_TAG_SIZE);

    uint32_t data_sum;
    if (!checksum(new_file_volume(file), &data_sum))
        return false;
    uint32_t tag_sum = add_to_checksum(0, span_from(buffer_span(tags), BLOCK_TAG_SIZE));

    uint8_t bytes[HEADER_SIZE] = {0};
    struct span header = SPAN(bytes);
    put_counted(header, NAME, NAME_LIMIT, file->volume_name);
    put_be32(header, DATA_SIZE, file->size);
    put_be32(header, TAG_SIZE, tags->size);
    put_be32(header, DATA_CHECKSUM, data_sum);
    put_be32(header, TAG_CHECKSUM, tag_sum);
    put_u8(header, DISK_FORMAT, format);
    put_u8(header, FORMAT_BYTE, FLOPPIES[format].format_byte);
    put_be16(header, SIGNATURE, SIGNATURE_VALUE);

    buffer_append(&file->head, header);
    return true;
}

static bool diskcopy_wrap(struct new_file *file)
{
    for (size_t format = 0; format < COUNT(FLOPPIES); format++)
        if (file->size == block_offset(FLOPPIES[format].blocks))
            return wrap_floppy(file, format);

    return fail(file->device->error, EINVAL,
                "DiskCopy holds disks of 400K, 720K, 800K or 1440K only");
}

const struct container diskcopy_container = {"DiskCopy 4.2", diskcopy_recognise, diskcopy_open,
                                             diskcopy_wrap};
