/* A fault at every write and sync of each workload, and again at every one of the recovery. The
 * image must come back, byte for byte, as it was after some whole operation. */
#include "image/refresh.h"
#include "support/failing_medium.h"
#include "support/sample.h"
#include "transfer/reformat.h"

enum { STEPS = 9, SYNC_AFTER = 4, STEPS_IN_A_TURN = 2 };

/* A recovery takes megabytes, which the sanitizers are slow to give out. So their build tries one
 * fault in five, and the other builds try them all. */
#ifdef __SANITIZE_ADDRESS__
enum { STRIDE = 5 };
#else
enum { STRIDE = 1 };
#endif

/* With LARGE, each transaction counts as too large to hold. With SHARED, two writers take turns.
 * On a .hda drive, each step formats the partition. */
struct workload {
    const char *filesystem, *path;
    size_t blocks;
    size_t filler; /* the size of a file that is there from the start */
    size_t cut_to; /* the image's size, if it is shorter than its volume */
    enum { PLAIN, LARGE, SHARED } manner;
};

static const struct workload WORKLOADS[] = {
    {"prodos", "a.po", 280, 3000, 0, PLAIN},    {"prodos", "a.do", 280, 3000, 0, PLAIN},
    {"prodos", "a.hdv", 280, 600, 8192, PLAIN}, {"prodos", "a.2mg", 4400, 2070000, 0, PLAIN},
    {"prodos", "a.po", 280, 3000, 0, LARGE},    {"prodos", "a.po", 280, 3000, 0, SHARED},
    {"hfs", "a.img", 800, 3000, 0, SHARED},     {"pascal", "a.po", 120, 3000, 0, PLAIN},
    {"mfs", "a.dc42", 800, 3000, 0, PLAIN},     {"hfs", "a.img", 800, 3000, 0, PLAIN},
    {"dos", "a.do", 280, 3000, 0, PLAIN},       {"prodos", "a.hda", 280, 90000, 0, PLAIN},
    {"prodos", "a.hda", 280, 90000, 0, LARGE},
};

struct trial {
    const struct workload *workload;
    struct buffer states[STEPS + 1]; /* the image after each number of steps */
    struct error error;
    bool drops_journal;
    size_t cuts, violations;
};

static bool write_file(struct image *image, const char *name, enum fork fork, size_t offset,
                       size_t size)
{
    LOCAL_BUFFER(content);
    random_bytes(size, size, &content);
    struct node *node = image_find(image, name);
    node = node ? node : node_create(image->volumes.tree.root, name, false);
    return node && node_write(node, node->volume->filesystem->has_forks ? fork : DATA_FORK, offset,
                              buffer_span(&content));
}

/* On Pascal, the sixth step moves a file and the eighth compacts the volume. */
static bool change_files(struct image *image, size_t step)
{
    struct node *root = image->volumes.tree.root;
    switch (step) {
    case 1:
        return write_file(image, "A", DATA_FORK, 0, 9000);
    case 2:
        return write_file(image, "B", DATA_FORK, 0, 12000);
    case 3:
        return node_create(root, "C", root->volume->filesystem->has_folders);
    case 4:
        return write_file(image, "B", RESOURCE_FORK, 100, 2000);
    case 5:
        return write_file(image, "D", DATA_FORK, 0, 700);
    case 6:
        return write_file(image, "A", DATA_FORK, 8000, 5000);
    case 7:
        return node_move(image_find(image, "D"), root, "B");
    case 8:
        return write_file(image, "E", DATA_FORK, 0, 36000);
    default:
        return node_remove(image_find(image, "A"));
    }
}

static bool is_drive(const struct workload *workload)
{
    return drive_map_for(workload->path) != MAP_NONE;
}

static bool take_step(const struct trial *trial, struct image *image, size_t step)
{
    if (!is_drive(trial->workload))
        return change_files(image, step);

    char name[] = {(char)('A' + step), '\0'};
    return reformat_partition_of(&(struct blank){.name = name}, ENCODING_DEFAULT, image, 1);
}

static bool is_in_doubt(const struct failing_medium *host, const struct image *image)
{
    return host->fault == FAULT_POWER_CUT && image->store->recovery.verdict == JOURNAL_DOUBTFUL;
}

static struct image *open_on(struct failing_medium *host, const struct trial *trial,
                             enum access access)
{
    host->medium.read_only = access == ACCESS_WRITE ? NULL : "read-only";
    struct image *image = image_open_medium(&host->medium, trial->workload->path,
                                            &(struct image_options){.access = access});
    if (image)
        image->volumes.fixed_time = 0;
    if (image && trial->workload->manner == LARGE)
        image->store->most_pending = 0;
    /* A power cut can leave blocks that the journal never saw. `check --repair` then does this. */
    if (image && access == ACCESS_WRITE && is_in_doubt(host, image))
        store_settle(image->store);
    return image;
}

static struct span image_on(const struct failing_medium *host)
{
    return buffer_span(&host->files[IMAGE_FILE].seen);
}

static void put_in_drive(struct sample *disk)
{
    struct reader volume = reader_of_span(buffer_span(&disk->bytes), &disk->error);
    LOCAL_NEW_DRIVE(drive) = {
        .map = MAP_APM, .count = 1, .partitions = {{volume, BYTES("TEST"), "prodos", 0}}};
    struct buffer whole = {0};
    assert_true(new_drive_lay_out(&drive, &disk->error));
    assert_true(device_load(&drive.device, 0, drive.device.size, &whole));

    sample_free(disk);
    disk->bytes = whole;
}

static void record_states(struct trial *trial)
{
    LOCAL_DISK(disk);
    struct failing_medium host;
    const struct workload *workload = trial->workload;
    sample_format(&disk, workload->filesystem, (uint32_t)workload->blocks);
    sample_put(&disk, "FILLER", workload->filler);
    if (is_drive(workload))
        put_in_drive(&disk);
    else
        sample_wrap(&disk, workload->path);
    buffer_resize(&disk.bytes, workload->cut_to ? workload->cut_to : disk.bytes.size);

    failing_medium_start(&host, buffer_span(&disk.bytes), &trial->error);
    struct image *image = open_on(&host, trial, ACCESS_WRITE);
    for (size_t step = 0; step <= STEPS; step++) {
        assert_true(step == 0 || image_finish(image, take_step(trial, image, step)));
        assert_true(step == 0 ||
                    !span_equal(image_on(&host), buffer_span(&trial->states[step - 1])));
        buffer_append(&trial->states[step], image_on(&host));
    }
    assert_true(image_close(image));
    failing_medium_free(&host);
}

/* The first and last number of steps that may be found done afterwards. */
struct bounds {
    size_t least, most;
};

static struct bounds run_until_fault(struct failing_medium *host, const struct trial *trial)
{
    bool is_shared = trial->workload->manner == SHARED;
    struct image *image = open_on(host, trial, ACCESS_WRITE);
    struct image *waiting = is_shared ? open_on(host, trial, ACCESS_WRITE) : NULL;
    size_t done = 0;
    size_t synced = 0;
    while (done < STEPS && image_finish(image, take_step(trial, image, done + 1))) {
        done++;
        if (is_shared ? done % STEPS_IN_A_TURN != 0 : done != SYNC_AFTER)
            continue;
        if (!store_sync(image->store))
            break;
        synced = done;
        if (is_shared) {
            struct image *next = waiting;
            waiting = image;
            image = next;
            assert_true(image_refresh(image, NULL));
        }
    }
    if (image_close(image) && done == STEPS)
        synced = done;
    image_close(waiting);
    /* A failure that the program lived to report must have changed nothing. */
    return (struct bounds){host->fault == FAULT_POWER_CUT ? synced : done,
                           host->fault == FAULT_ONE_ERROR ? done : MIN(done + 1, STEPS)};
}

/* An image that was short may have grown, with zeros, for a step that was then lost. */
static bool is_allowed(const struct trial *trial, struct span found, struct bounds bounds)
{
    for (size_t step = bounds.least; step <= bounds.most; step++)
        if (span_has(found, 0, buffer_span(&trial->states[step])) &&
            span_is_zero(span_from(found, trial->states[step].size)))
            return true;
    return false;
}

static bool recovers(struct failing_medium *host, const struct trial *trial, struct bounds bounds,
                     enum access access)
{
    LOCAL_BUFFER(found);
    struct image *image = open_on(host, trial, access);
    struct device *device = image ? &image->store->device : NULL;
    bool ok = device && (!store_doubt(image->store) || is_in_doubt(host, image)) &&
              device_load(device, 0, device->size, &found) &&
              is_allowed(trial, buffer_span(&found), bounds);
    ok &= image_close(image);
    return ok && (access != ACCESS_WRITE || (!host->files[JOURNAL_FILE].exists &&
                                             span_equal(image_on(host), buffer_span(&found))));
}

static void interrupt_recovery(const struct failing_medium *crashed, struct trial *trial,
                               struct bounds bounds)
{
    for (size_t call = 1, failed = true; failed; call++) {
        struct failing_medium host;
        failing_medium_copy(&host, crashed);
        host.fatal_call = call;
        image_close(open_on(&host, trial, ACCESS_WRITE));
        failed = failing_medium_has_failed(&host);
        trial->cuts += failed;
        failing_medium_restart(&host, trial->cuts);
        trial->violations += !recovers(&host, trial, bounds, ACCESS_WRITE);
        failing_medium_free(&host);
    }
}

static void try_every_call(struct trial *trial, enum fault fault)
{
    for (size_t call = 1, failed = true; failed; call += STRIDE) {
        struct failing_medium host;
        failing_medium_start(&host, buffer_span(&trial->states[0]), &trial->error);
        host.fault = fault;
        host.fatal_call = call;
        host.drops_journal = trial->drops_journal;
        struct bounds bounds = run_until_fault(&host, trial);
        failed = failing_medium_has_failed(&host);
        trial->cuts += failed;
        failing_medium_restart(&host, trial->cuts);
        trial->violations += !recovers(&host, trial, bounds, ACCESS_READ);
        interrupt_recovery(&host, trial, bounds);
        failing_medium_free(&host);
    }
}

static size_t count_violations(const struct workload *workload, enum fault fault,
                               bool drops_journal, size_t *cuts)
{
    struct trial trial = {.workload = workload, .drops_journal = drops_journal};
    record_states(&trial);
    try_every_call(&trial, fault);
    for (size_t step = 0; step <= STEPS; step++)
        buffer_free(&trial.states[step]);
    *cuts += trial.cuts;
    return trial.violations;
}

static void every_fault_leaves_whole_operations(void **state)
{
    size_t cuts = 0;
    (void)state;
    for (size_t i = 0; i < COUNT(WORKLOADS); i++)
        for (enum fault fault = 0; fault < FAULTS; fault++)
            if (count_violations(&WORKLOADS[i], fault, false, &cuts))
                fail_msg("workload %zu did not survive fault %d", i, fault);
    print_message("%zu cut points\n", cuts);
}

static void without_the_journal_each_fault_does_harm(void **state)
{
    size_t cuts = 0;
    (void)state;
    for (enum fault fault = 0; fault < FAULTS; fault++)
        assert_int_not_equal(count_violations(&WORKLOADS[0], fault, true, &cuts), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_fault_leaves_whole_operations),
        cmocka_unit_test(without_the_journal_each_fault_does_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
