/* Seeded random operations against a model in memory, with the scan after every step.
 * Given a folder, it also saves there each image that it ends with, for other tools to verify. */
#include "support/sample.h"

#include <stdio.h>

enum { FOLDERS = 3, NAMES = 16, STEPS = 400, SEEDS = 6 };

struct file {
    bool exists;
    struct buffer forks[FORKS];
};

struct model {
    struct sample disk;
    uint64_t random;
    struct file files[FOLDERS][NAMES];
    struct node *folders[FOLDERS];
    uint32_t folder_count, largest;
    size_t refusals;
};

static const char *keep_in;

static void name_for(const struct model *model, uint32_t number, char name[32])
{
    /* Names of several lengths, as MFS packs its entries. */
    snprintf(name, 32, "F%u%.*s", number,
             (int)(number * 7 % model->folders[0]->volume->filesystem->file_names.limit) / 2,
             "abcdefghijklmnop");
}

static struct node *find(struct model *model, uint32_t folder, uint32_t number)
{
    char name[32];
    name_for(model, number, name);
    return tree_find(&model->disk.image->volumes.tree, model->folders[folder], name);
}

static void find_folders(struct model *model)
{
    const char *const paths[FOLDERS] = {"/", "One", "One/Two"};
    for (size_t i = 0; i < MIN(model->folder_count, FOLDERS); i++)
        model->folders[i] = sample_find(&model->disk, paths[i]);
}

/* The only excuse is a full disk, and then the model stays as it was. */
static bool finish(struct model *model, bool ok)
{
    if (image_finish(model->disk.image, ok))
        return true;
    assert_int_equal(model->disk.error.code, ENOSPC);
    model->refusals++;
    return false;
}

static uint32_t some_size(struct model *model)
{
    static const uint32_t edges[] = {0, 1, 511, 512, 513, 1024, 131071, 131072, 131073};
    uint32_t edge = edges[random_below(&model->random, COUNT(edges))];
    if (random_below(&model->random, 3) == 0 && edge <= model->largest)
        return edge;
    return random_below(&model->random, random_below(&model->random, 4) ? 4000 : model->largest);
}

static void forget(struct file *file)
{
    buffer_free(&file->forks[DATA_FORK]);
    buffer_free(&file->forks[RESOURCE_FORK]);
    file->exists = false;
}

static void write_some(struct model *model, struct node *node, enum fork fork,
                       struct buffer *wanted)
{
    LOCAL_BUFFER(bytes);
    size_t offset = random_below(&model->random, 2) ? wanted->size : some_size(model);
    random_bytes(model->random, some_size(model) + 1, &bytes);
    span_clear(span_slice(buffer_span(&bytes), some_size(model), some_size(model)));
    if (!finish(model, node_write(node, fork, offset, buffer_span(&bytes))))
        return;
    buffer_resize(wanted, MAX(wanted->size, offset + bytes.size));
    span_put(buffer_span(wanted), offset, buffer_span(&bytes));
}

static void move_somewhere(struct model *model, struct node *node, struct file *file)
{
    char name[32];
    uint32_t folder = random_below(&model->random, model->folder_count);
    uint32_t number = random_below(&model->random, NAMES);
    struct file *target = &model->files[folder][number];
    name_for(model, number, name);
    if (!finish(model, node_move(node, model->folders[folder], name)) || target == file)
        return;
    forget(target);
    *target = *file;
    *file = (struct file){0};
}

static void take_step(struct model *model)
{
    char name[32];
    uint32_t folder = random_below(&model->random, model->folder_count);
    uint32_t number = random_below(&model->random, NAMES);
    uint32_t choice = random_below(&model->random, 10);
    uint32_t size = some_size(model);
    struct file *file = &model->files[folder][number];
    struct node *node = find(model, folder, number);
    bool has_forks = model->folders[0]->volume->filesystem->has_forks;
    enum fork fork = has_forks && random_below(&model->random, 3) == 0 ? RESOURCE_FORK : DATA_FORK;
    name_for(model, number, name);
    if (!node)
        file->exists = finish(model, node_create(model->folders[folder], name, false));
    else if (choice < 5)
        write_some(model, node, fork, &file->forks[fork]);
    else if (choice < 7 && finish(model, node_resize(node, fork, size)))
        buffer_resize(&file->forks[fork], size);
    else if (choice == 7)
        move_somewhere(model, node, file);
    else if (choice == 8 && finish(model, node_remove(node)))
        forget(file);
    else if (choice == 9)
        assert_false(image_finish(model->disk.image,
                                  node_resize(node, fork, size) && node_remove(node) && false));
}

static void compare(struct model *model)
{
    LOCAL_BUFFER(found);
    for (uint32_t i = 0; i < model->folder_count * NAMES; i++) {
        struct node *node = find(model, i / NAMES, i % NAMES);
        const struct file *file = &model->files[i / NAMES][i % NAMES];
        assert_int_equal(node != NULL, file->exists);
        for (enum fork fork = DATA_FORK; node && fork < FORKS; fork++) {
            buffer_resize(&found, 0);
            assert_true(node_load(node, fork, &found));
            assert_bytes(buffer_span(&found), buffer_span(&file->forks[fork]));
        }
    }
    assert_int_equal(sample_findings(&model->disk) & ~FINDING(EMPTY_FILE), 0);
}

static void keep(struct model *model, const char *filesystem, uint64_t seed, size_t step)
{
    LOCAL_BUFFER(path);
    buffer_print(&path, "%s/%s-%ju-%zu.img", keep_in, filesystem, (uintmax_t)seed, step);
    sample_save(&model->disk, buffer_text(&path));
}

/* Returns how often the disk was full. */
static size_t run(const char *filesystem, uint32_t blocks, uint32_t largest, uint64_t seed)
{
    struct model model = {.disk.options = {.access = ACCESS_WRITE, .volume.no_sparse = seed == 2},
                          .random = seed,
                          .folder_count = 1,
                          .largest = largest};
    sample_format(&model.disk, filesystem, blocks);
    if (filesystem_named(filesystem)->has_folders) {
        assert_done(&model.disk,
                    node_create(node_create(model.disk.image->volumes.tree.root, "One", true),
                                "Two", true));
        model.folder_count = FOLDERS;
    }
    for (size_t step = 1; step <= STEPS; step++) {
        find_folders(&model);
        take_step(&model);
        if (step % 50 == 0)
            sample_open(&model.disk);
        if (step % 50 == 0 && keep_in)
            keep(&model, filesystem, seed, step);
        find_folders(&model);
        compare(&model);
    }
    for (size_t i = 0; i < (size_t)FOLDERS * NAMES; i++)
        forget(&model.files[i / NAMES][i % NAMES]);
    sample_free(&model.disk);
    return model.refusals;
}

static void run_seeds(const char *filesystem, uint32_t blocks, uint32_t largest)
{
    size_t refusals = 0;
    for (uint64_t seed = 1; seed <= SEEDS; seed++)
        refusals += run(filesystem, blocks, largest, seed);
    assert_in_range(refusals, 1, STEPS * SEEDS / 3);
}

static void prodos_agrees_with_the_model(void **state)
{
    (void)state;
    run_seeds("prodos", 1600, 200000);
}

static void pascal_agrees_with_the_model(void **state)
{
    (void)state;
    run_seeds("pascal", 280, 40000);
}

static void mfs_agrees_with_the_model(void **state)
{
    (void)state;
    run_seeds("mfs", 800, 90000);
}

static void dos_agrees_with_the_model(void **state)
{
    (void)state;
    run_seeds("dos", 280, 32000);
}

static void hfs_agrees_with_the_model(void **state)
{
    (void)state;
    run_seeds("hfs", 1600, 200000);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(prodos_agrees_with_the_model),
        cmocka_unit_test(pascal_agrees_with_the_model),
        cmocka_unit_test(mfs_agrees_with_the_model),
        cmocka_unit_test(hfs_agrees_with_the_model),
        cmocka_unit_test(dos_agrees_with_the_model),
    };
    keep_in = count > 1 ? words[1] : NULL;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
