/* 2MG: a header that gives the order of the data, and where it lies. */
#include "block/container/container.h"
#include "block/container/gcr.h"
#include "block/container/new_file.h"

enum {
    CREATOR = 0x04,
    HEADER_LENGTH = 0x08,
    VERSION = 0x0A,
    FORMAT = 0x0C,
    FLAGS = 0x10,
    BLOCK_COUNT = 0x14,
    DATA_OFFSET = 0x18,
    DATA_SIZE = 0x1C,
    EARLIEST_DATA = 0x20, /* after the fields that are read */
    HEADER_SIZE = 0x40,
};

enum { FORMAT_DOS, FORMAT_BLOCKS, FORMAT_NIBBLES };
#define FLAG_LOCKED 0x80000000U

static bool twoimg_recognise(struct span head, uint64_t size)
{
    return size >= HEADER_SIZE && span_has(head, 0, SPAN_OF_TEXT("2IMG"));
}

/* The header's own length is often wrong, so it is not used. */
static uint64_t data_start(struct span head)
{
    uint32_t offset = get_le32(head, DATA_OFFSET);
    return offset ? offset : HEADER_SIZE;
}

/* Either of the header's two sizes may be 0. */
static uint64_t data_size(struct span head, uint64_t file_size)
{
    uint32_t bytes = get_le32(head, DATA_SIZE);
    if (bytes)
        return bytes;

    uint32_t blocks = get_le32(head, BLOCK_COUNT);
    return blocks ? block_offset(blocks) : file_size;
}

static struct device *twoimg_open(struct device *outer, struct span head)
{
    uint32_t format = get_le32(head, FORMAT);
    uint64_t start = data_start(head);
    uint64_t size = data_size(head, outer->size);
    if (format == FORMAT_NIBBLES)
        return nibbles_open(outer, start, size);

    if (format > FORMAT_NIBBLES) {
        error_set(outer->error, EINVAL, "this 2MG file has an unknown data format");
        return NULL;
    }
    if (start < EARLIEST_DATA || start > outer->size) {
        error_set(outer->error, EINVAL, "this 2MG file has an impossible data offset");
        return NULL;
    }

    struct device *inner = slice_open(outer, start, size);
    if (!inner)
        return NULL;

    inner->order = format == FORMAT_DOS ? ORDER_DOS : ORDER_BLOCKS;
    bool is_locked = get_le32(head, FLAGS) & FLAG_LOCKED;
    if (is_locked && !inner->read_only)
        inner->read_only = "the 2MG header marks the disk as write-protected";
    return inner;
}

static bool twoimg_wrap(struct new_file *file)
{
    uint8_t bytes[HEADER_SIZE] = "2IMG";
    struct span header = SPAN(bytes);
    span_put(header, CREATOR, SPAN_OF_TEXT("ORCH"));
    put_le16(header, HEADER_LENGTH, HEADER_SIZE);
    put_le16(header, VERSION, 1);
    put_le32(header, FORMAT, FORMAT_BLOCKS);
    put_le32(header, BLOCK_COUNT, file->size / BLOCK_SIZE);
    put_le32(header, DATA_OFFSET, HEADER_SIZE);
    put_le32(header, DATA_SIZE, file->size);

    buffer_append(&file->head, header);
    return true;
}

const struct container twoimg_container = {"2MG", twoimg_recognise, twoimg_open, twoimg_wrap};
