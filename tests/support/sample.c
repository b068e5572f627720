#include "support/sample.h"
#include "support/memory_medium.h"

#include "block/container/new_file.h"
#include "block/store/image_file.h"
#include "image/check.h"
#include "transfer/blank.h"

void check_bytes(struct span found, struct span wanted, const char *file, int line)
{
    size_t at = 0;
    if (span_equal(found, wanted))
        return;
    while (at < MIN(found.size, wanted.size) && found.data[at] == wanted.data[at])
        at++;
    print_error("%zu bytes for %zu; at %zu, 0x%02x for 0x%02x\n", found.size, wanted.size, at,
                get_u8(found, at), get_u8(wanted, at));
    _fail(file, line);
}

void check_outcome(struct sample *disk, bool ok, int code, const char *file, int line)
{
    ok = image_finish(disk->image, ok);
    if ((ok ? 0 : disk->error.code) == code)
        return;
    print_error("wanted \"%s\", but got \"%s\"\n", strerror(code),
                ok ? "success" : disk->error.message);
    _fail(file, line);
}

uint32_t random_below(uint64_t *state, uint32_t limit)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 33) % limit;
}

void random_bytes(uint64_t seed, size_t size, struct buffer *bytes)
{
    struct span room = buffer_extend(bytes, size);
    for (size_t i = 0; i < room.size; i++)
        room.data[i] = (uint8_t)random_below(&seed, 256);
}

void sample_format(struct sample *disk, const char *filesystem, uint32_t blocks)
{
    LOCAL_SPOOL(built);
    struct blank blank = {filesystem_named(filesystem), "TEST", block_offset(blocks), 0, NULL};
    if (!name_obeys(&blank.filesystem->volume_names, span_of_string(blank.name)))
        blank.name = "254";
    sample_free(disk);
    struct image *image = blank_build(&blank, &built, &disk->error);
    assert_true(image && image_close(image));
    assert_true(reader_load(spool_reader(&built, &disk->error), &disk->bytes));
    sample_open(disk);
}

void sample_wrap(struct sample *disk, const char *path)
{
    struct buffer wrapped = {0};
    struct reader bytes;
    sample_open(disk);
    LOCAL_NEW_FILE(file) = {
        .device = disk->image->device, .size = disk->bytes.size, .volume_name = BYTES("TEST")};
    assert_true(new_file_lay_out(&file, path, &bytes) && reader_load(bytes, &wrapped));
    sample_free(disk);
    disk->bytes = wrapped;
}

void sample_save(struct sample *disk, const char *path)
{
    assert_true(image_file_save(path, reader_of_span(buffer_span(&disk->bytes), &disk->error),
                                (struct saving){.replace = true}));
}

bool sample_try_open(struct sample *disk)
{
    sample_close(disk);
    disk->image =
        image_open_medium(memory_medium_open(&disk->bytes, &disk->error), "", &disk->options);
    if (disk->image)
        disk->image->volumes.fixed_time = date_parse("1985-04-08T18:01:00");
    return disk->image != NULL;
}

void sample_open(struct sample *disk)
{
    if (!sample_try_open(disk))
        fail_msg("%s", disk->error.message);
}

void sample_close(struct sample *disk)
{
    assert_true(image_close(disk->image));
    disk->image = NULL;
}

void sample_free(struct sample *disk)
{
    sample_close(disk);
    buffer_free(&disk->bytes);
}

struct span sample_block(const struct sample *disk, uint32_t block)
{
    return span_slice(buffer_span(&disk->bytes), block_offset(block), BLOCK_SIZE);
}

void sample_patch(struct sample *disk, uint64_t offset, struct span bytes)
{
    sample_close(disk);
    assert_true(span_holds(buffer_span(&disk->bytes), offset, bytes.size));
    span_put(buffer_span(&disk->bytes), offset, bytes);
}

struct node *sample_find(struct sample *disk, const char *path)
{
    struct node *node = image_find(disk->image, path);
    if (!node)
        fail_msg("%s", disk->error.message);
    return node;
}

struct node *sample_put(struct sample *disk, const char *name, size_t size)
{
    LOCAL_BUFFER(content);
    random_bytes(size, size, &content);
    struct node *node = node_create(disk->image->volumes.tree.root, name, false);
    assert_done(disk, node && node_set_fork(node, DATA_FORK, buffer_span(&content)));
    return node;
}

void sample_expect(struct sample *disk, const char *path, enum fork fork, struct span content)
{
    LOCAL_BUFFER(found);
    if (!node_load(sample_find(disk, path), fork, &found))
        fail_msg("%s: %s", path, disk->error.message);
    assert_bytes(buffer_span(&found), content);
}

void sample_expect_put(struct sample *disk, const char *path, size_t size)
{
    LOCAL_BUFFER(content);
    random_bytes(size, size, &content);
    sample_expect(disk, path, DATA_FORK, buffer_span(&content));
}

uint64_t sample_findings(struct sample *disk)
{
    struct scan scan = {0};
    uint64_t kinds = 0;
    scan_image(disk->image, &scan);
    assert_false(scan.failed);
    for (size_t i = 0; i < scan_count(&scan); i++)
        kinds |= UINT64_C(1) << scan_finding(&scan, i)->kind;
    scan_free(&scan);
    return kinds;
}

bool sample_try_repair(struct sample *disk, bool free_unowned)
{
    struct scan scan = {.free_unowned = free_unowned};
    bool ok = image_finish(disk->image, scan_and_repair(disk->image, &scan));
    scan_free(&scan);
    return ok;
}

void sample_repair(struct sample *disk, bool free_unowned)
{
    disk->options.repairing = true;
    sample_open(disk);
    if (!sample_try_repair(disk, free_unowned))
        fail_msg("%s", disk->error.message);
    sample_open(disk);
}

uint64_t sample_free_units(const struct sample *disk)
{
    return disk->image->volumes.first->filesystem->space(disk->image->volumes.first).free;
}
