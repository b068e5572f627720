/* Archives as src/image opens them: peeled, or as a volume. */
#include "support/memory_medium.h"
#include "support/sample.h"

#include "archive/archive.h"
#include "archive/cache.h"
#include "base/io.h"
#include "volume/read.h"

#include <sys/stat.h>
#include <zlib.h>

/* ---- Making a zip of stored members ---- */

struct zipped {
    const char *path;
    struct span data;
    uint32_t claimed_size; /* or 0 for the true one */
    bool is_link, is_encrypted, is_corrupt;
};

static void append_number(struct buffer *bytes, size_t width, uint64_t value)
{
    put_number(buffer_extend(bytes, width), 0, width, false, value);
}

/* What a member's own header and its entry in the directory have in common. */
static void append_description(struct buffer *bytes, const struct zipped *member)
{
    enum { VERSION = 20, NOON = 12 << 11, NEW_YEAR_1990 = 10 << 9 | 1 << 5 | 1 };
    uLong crc = crc32_z(0, member->data.data, member->data.size);

    append_number(bytes, 2, VERSION);
    append_number(bytes, 2, member->is_encrypted);
    append_number(bytes, 2, 0);
    append_number(bytes, 2, NOON);
    append_number(bytes, 2, NEW_YEAR_1990);
    append_number(bytes, 4, member->is_corrupt ? ~crc : crc);
    append_number(bytes, 4, member->data.size);
    append_number(bytes, 4, member->claimed_size ? member->claimed_size : member->data.size);
    append_number(bytes, 2, strlen(member->path));
    append_number(bytes, 2, 0);
}

static void make_zip(struct sample *zip, const struct zipped *members, size_t count)
{
    enum { MADE_BY_UNIX = 3 << 8 };
    LOCAL_BUFFER(directory);
    struct buffer *bytes = &zip->bytes;

    for (const struct zipped *member = members; member < members + count; member++) {
        buffer_append(&directory, BYTES("PK\1\2"));
        append_number(&directory, 2, MADE_BY_UNIX);
        append_description(&directory, member);
        append_number(&directory, 8, 0);
        append_number(&directory, 2, member->is_link ? S_IFLNK : S_IFREG);
        append_number(&directory, 4, bytes->size);
        buffer_append(&directory, span_of_string(member->path));

        buffer_append(bytes, BYTES("PK\3\4"));
        append_description(bytes, member);
        buffer_append(bytes, span_of_string(member->path));
        buffer_append(bytes, member->data);
    }

    size_t directory_at = bytes->size;
    buffer_append(bytes, buffer_span(&directory));
    buffer_append(bytes, BYTES("PK\5\6\0\0\0\0"));
    append_number(bytes, 2, count);
    append_number(bytes, 2, count);
    append_number(bytes, 4, directory.size);
    append_number(bytes, 4, directory_at);
    append_number(bytes, 2, 0);
}

static void assert_holds(struct sample *zip, const char *path, struct span wanted)
{
    LOCAL_BUFFER(found);
    assert_true(reader_load(node_reader(sample_find(zip, path), DATA_FORK), &found));
    assert_bytes(buffer_span(&found), wanted);
}

static void assert_unreadable(struct sample *zip, const char *path, const char *reason)
{
    uint8_t byte;
    assert_false(node_read(sample_find(zip, path), DATA_FORK, 0, span_of(&byte, 1)));
    assert_int_equal(zip->error.code, EIO);
    assert_non_null(strstr(zip->error.message, reason));
}

/* ---- Zips ---- */

static void a_zip_of_one_disk_is_peeled_unless_it_is_kept(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    LOCAL_DISK(zip);
    sample_format(&disk, "prodos", 280);
    sample_close(&disk);
    make_zip(&zip, &(struct zipped){.path = "a.po", .data = buffer_span(&disk.bytes)}, 1);

    sample_open(&zip);
    assert_string_equal(zip.image->volumes.first->filesystem->id, "prodos");
    assert_int_equal(zip.image->device->zip_depth, 1);

    zip.options.keeps_zip = true;
    zip.options.partition = 2;
    sample_open(&zip);
    assert_true(zip.image->volumes.first->filesystem->is_collection);
    assert_true(zip.image->device->is_archive);
    assert_int_equal(zip.image->device->zip_depth, 1);

    size_t weight = image_weight(zip.image);
    assert_holds(&zip, "a.po", buffer_span(&disk.bytes));
    assert_true(image_weight(zip.image) >= weight + disk.bytes.size);
}

static void every_member_gets_a_plain_name_of_its_own(void **state)
{
    (void)state;
    static const char *const names[][2] = {{"../../up", "․./․./up"},
                                           {"/root", "root"},
                                           {"a/./b//c", "a/b/c"},
                                           {"bell\a", "bell␇"},
                                           {"f", "f"},
                                           {"f/g", "f~2/g"},
                                           {"f/h", "f~2/h"},
                                           {"root", "root~2"},
                                           {"ROOT", "ROOT"},
                                           {"a/.", "a/_"}};
    LOCAL_DISK(zip);
    struct zipped members[COUNT(names)];
    for (size_t i = 0; i < COUNT(names); i++)
        members[i] = (struct zipped){.path = names[i][0], .data = span_of_string(names[i][0])};
    make_zip(&zip, members, COUNT(members));

    assert_false(sample_try_open(&zip));
    assert_int_equal(zip.error.code, EISDIR);

    zip.options.keeps_zip = true;
    sample_open(&zip);
    for (size_t i = 0; i < COUNT(names); i++)
        assert_holds(&zip, names[i][1], members[i].data);
    assert_int_equal(sample_find(&zip, "f")->entry.metadata.modified,
                     date_parse("1990-01-01T12:00:00"));
}

static void a_bad_member_spoils_only_itself(void **state)
{
    (void)state;
    LOCAL_DISK(zip);
    const struct zipped members[] = {{.path = "secret", .data = BYTES("x"), .is_encrypted = true},
                                     {.path = "corrupt", .data = BYTES("x"), .is_corrupt = true},
                                     {.path = "huge", .data = BYTES("x"), .claimed_size = 1 << 30},
                                     {.path = "link", .data = BYTES("/etc"), .is_link = true}};
    make_zip(&zip, members, COUNT(members));
    zip.options.keeps_zip = true;
    sample_open(&zip);

    assert_unreadable(&zip, "secret", "encrypted");
    assert_unreadable(&zip, "corrupt", "fails its CRC");
    assert_unreadable(&zip, "huge", "expands past");
    assert_holds(&zip, "link", BYTES("/etc"));
    assert_true(sample_find(&zip, "link")->entry.is_link);

    struct scan scan = {0};
    scan_volume(zip.image->volumes.first, &scan);
    assert_int_equal(scan_count(&scan), 3);
    assert_string_equal(path_leaf(scan_finding(&scan, 1)->path), "corrupt");
    scan_free(&scan);
}

static void a_zip_that_is_too_deep_is_refused(void **state)
{
    (void)state;
    LOCAL_DISK(zip);
    make_zip(&zip, &(struct zipped){.path = "a", .data = BYTES("x")}, 1);

    struct medium *medium = memory_medium_open(&zip.bytes, &zip.error);
    medium->zip_depth = DEEPEST_ZIP;
    assert_null(image_open_medium(medium, "", &(struct image_options){.keeps_zip = true}));
    assert_int_equal(zip.error.code, ELOOP);
}

/* ---- What the formats share ---- */

enum { WRAPPED_FORK_SIZE = 4 };

/* A format whose one member has the file's first bytes for data, and the next for resources. */
static bool list_halves(struct reader archive, struct listing *listing)
{
    (void)archive;
    struct member member = {.path = BYTES("A"),
                            .forks[DATA_FORK] = {WRAPPED_FORK_SIZE, 0, 0, 0},
                            .forks[RESOURCE_FORK] = {WRAPPED_FORK_SIZE, WRAPPED_FORK_SIZE, 0, 0}};
    return listing->visit(listing->context, &member);
}

static bool unpack_half(struct reader archive, const struct packed_fork *fork,
                        struct spool *content)
{
    return spool_fill(content, reader_slice(archive, fork->offset, fork->size));
}

static bool is_file(const struct member *member)
{
    return !member->is_folder;
}

static void a_peeled_wrapper_hands_on_its_resource_fork(void **state)
{
    (void)state;
    static const struct archive_format format = {
        .list = list_halves, .unpack = unpack_half, .may_stand_for = is_file};
    LOCAL_DISK(file);
    LOCAL_BUFFER(forks);
    buffer_append(&file.bytes, BYTES("datafork"));
    struct store *store = store_open(memory_medium_open(&file.bytes, &file.error));

    struct device *device = archive_open(&format, &store->device);
    assert_true(reader_load(device_reader(device), &forks));
    assert_bytes(buffer_span(&forks), BYTES("data"));
    assert_true(device->ops->load_resource_fork(device, &forks));
    assert_bytes(buffer_span(&forks), BYTES("datafork"));

    device_pop(device);
    device_pop(&store->device);
}

static void add_fork(struct fork_cache *cache, size_t key, uint64_t size)
{
    struct error error;
    struct spool content = {0};
    assert_true(spool_resize(&content, size, &error));
    fork_cache_add(cache, key, &content);
}

static void the_least_recently_used_fork_goes_first(void **state)
{
    (void)state;
    struct fork_cache cache = {0};
    for (size_t key = 0; key < MOST_CACHED_FORKS; key++)
        add_fork(&cache, key, 1);

    assert_non_null(fork_cache_find(&cache, 0));
    add_fork(&cache, MOST_CACHED_FORKS, 1);
    assert_non_null(fork_cache_find(&cache, 0));
    assert_null(fork_cache_find(&cache, 1));

    /* However large they are, three stay. */
    for (size_t key = 100; key < 104; key++)
        add_fork(&cache, key, 100 << 20);
    assert_int_equal(cache.count, 3);
    assert_non_null(fork_cache_find(&cache, 101));
    fork_cache_free(&cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_zip_of_one_disk_is_peeled_unless_it_is_kept),
        cmocka_unit_test(every_member_gets_a_plain_name_of_its_own),
        cmocka_unit_test(a_bad_member_spoils_only_itself),
        cmocka_unit_test(a_zip_that_is_too_deep_is_refused),
        cmocka_unit_test(a_peeled_wrapper_hands_on_its_resource_fork),
        cmocka_unit_test(the_least_recently_used_fork_goes_first),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
