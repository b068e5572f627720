#include "cli/cli.h"

#include "cli/json.h"
#include "image/foreign.h"
#include "vfs/disk/trash.h"
#include "vfs/disk/trash_limits.h"
#include "volume/scan/scan.h"
#include "volume/script.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAP_COLUMNS = 64, MAP_MOST_ROWS = 32 };

/* What mounts of an image have removed. */
struct trash_summary {
    struct buffer folder;
    size_t files;
    uint64_t size;
};

/* One volume, or one partition that holds something else. */
struct subject {
    const char *path, *container;
    unsigned partition;
    struct volume *volume;
    const char *holds; /* if there is no volume */
    uint64_t size;     /* likewise */
    const struct trash_summary *trash;
};

/* ---- The map ---- */

static void print_cell(enum usage usage, bool colour)
{
    static const struct {
        char mark;
        int colour; /* as a terminal numbers them */
    } looks[] = {
        [USAGE_FREE] = {'.', 2},  [USAGE_SYSTEM] = {'S', 35},  [USAGE_DIRECTORY] = {'D', 34},
        [USAGE_FILE] = {'#', 32}, [USAGE_UNOWNED] = {'?', 33}, [USAGE_LOST] = {'X', 31},
    };

    if (colour)
        printf("\033[%dm%c\033[0m", looks[usage].colour, looks[usage].mark);
    else
        putchar(looks[usage].mark);
}

/* Where one mark stands for several blocks, it shows the most remarkable. */
static enum usage summarise(struct span usages)
{
    static const enum usage order[] = {USAGE_LOST, USAGE_UNOWNED, USAGE_SYSTEM, USAGE_DIRECTORY,
                                       USAGE_FILE};

    for (size_t i = 0; i < COUNT(order); i++)
        if (memchr(usages.data, (int)order[i], usages.size))
            return order[i];
    return USAGE_FREE;
}

static bool wants_colour(void)
{
    const char *no_colour = getenv("NO_COLOR");
    bool is_refused = no_colour && no_colour[0];
    return isatty(STDOUT_FILENO) && !is_refused;
}

static void print_legend(size_t blocks_a_mark, bool colour)
{
    static const char *const names[] = {
        [USAGE_FREE] = "free", [USAGE_SYSTEM] = "system",   [USAGE_DIRECTORY] = "directory",
        [USAGE_FILE] = "file", [USAGE_UNOWNED] = "unowned", [USAGE_LOST] = "damaged",
    };

    printf("\n\n  %zu block%s a mark:", blocks_a_mark, blocks_a_mark == 1 ? "" : "s");
    for (enum usage usage = 0; usage < COUNT(names); usage++) {
        printf("  ");
        print_cell(usage, colour);
        printf(" %s", names[usage]);
    }
    putchar('\n');
}

static void print_map(struct volume *volume)
{
    bool colour = wants_colour();

    LOCAL_BUFFER(usages);
    struct scan scan = {.usage = &usages};
    scan_volume(volume, &scan);
    scan_free(&scan);

    size_t blocks_a_mark = MAX(DIVIDE_UP(usages.size, (size_t)MAP_COLUMNS * MAP_MOST_ROWS), 1);
    for (size_t block = 0; block < usages.size; block += blocks_a_mark) {
        bool starts_row = block % (blocks_a_mark * MAP_COLUMNS) == 0;
        if (starts_row)
            printf("\n%7zu ", block);
        print_cell(summarise(span_slice(buffer_span(&usages), block, blocks_a_mark)), colour);
    }

    print_legend(blocks_a_mark, colour);
}

/* ---- One volume or partition ---- */

static size_t count_files(struct volume *volume)
{
    size_t count = 0;
    FOR_EACH_NODE (node, volume->root)
        if (!node->is_folder)
            count++;
    return count;
}

static void add_volume(json_t *object, struct volume *volume)
{
    struct space space = volume->filesystem->space(volume);
    char name[SPELLING_SIZE];
    volume_spell_name(volume, name);

    json_put_text(object, "filesystem", volume->filesystem->id);
    json_put_text(object, "volume", name);
    json_put_number(object, "total_bytes", space.total * space.unit);
    json_put_number(object, "free_bytes", space.free * space.unit);
    json_put_number(object, "files", count_files(volume));
}

/* It has a volume's keys too, so that a script can rely on them. */
static void add_other_partition(json_t *object, const struct subject *subject)
{
    json_put_text(object, "filesystem", NULL);
    json_put_text(object, "volume", NULL);
    json_put_number(object, "total_bytes", subject->size);
    json_put_number(object, "free_bytes", 0);
    json_put_number(object, "files", 0);
    json_put_text(object, "holds", subject->holds);
}

static void print_json(const struct subject *subject)
{
    json_t *object = json_object();
    json_put_text(object, "path", subject->path);
    json_put_text(object, "container", subject->container);
    if (subject->partition)
        json_put_number(object, "partition", subject->partition);

    if (subject->volume)
        add_volume(object, subject->volume);
    else
        add_other_partition(object, subject);

    if (subject->trash->files) {
        json_put_text(object, "trash", buffer_text(&subject->trash->folder));
        json_put_number(object, "trash_files", subject->trash->files);
        json_put_number(object, "trash_bytes", subject->trash->size);
    }

    json_print_line(object);
}

static void print_text(const struct subject *subject, bool with_map)
{
    if (subject->partition)
        printf("Partition %u\n", subject->partition);

    struct volume *volume = subject->volume;
    if (!volume) {
        printf("  Holds:       %s\n", subject->holds);
        printf("  Size:        %ju bytes\n", (uintmax_t)subject->size);
        return;
    }

    struct space space = volume->filesystem->space(volume);
    char name[SPELLING_SIZE];
    volume_spell_name(volume, name);

    printf("  File system: %s\n", volume->filesystem->title);
    printf("  Volume:      %s\n", name);
    printf("  Size:        %ju bytes\n", (uintmax_t)(space.total * space.unit));
    printf("  Free:        %ju bytes\n", (uintmax_t)(space.free * space.unit));
    printf("  Files:       %zu\n", count_files(volume));

    if (with_map)
        print_map(volume);
}

static void print_subject(const struct subject *subject, const struct arguments *arguments)
{
    if (arguments->options[OPTION_JSON])
        print_json(subject);
    else
        print_text(subject, arguments->options[OPTION_MAP]);
}

/* ---- One image ---- */

static struct volume *volume_in_partition(struct image *image, unsigned number)
{
    for (struct volume *volume = image->volumes.first; volume; volume = volume->next)
        if (volume->partition == number)
            return volume;
    return NULL;
}

/* NULL if it is nothing that has a name. */
static const char *foreign_kind_in(struct image *image, const struct partition *partition)
{
    struct device *slice = slice_open(image->device, partition->start, partition->size);
    if (!slice)
        return NULL;

    const char *kind = foreign_kind(slice);
    device_pop(slice);
    return kind;
}

static void identify_partition(struct image *image, struct subject *subject)
{
    const struct partition *partition = &image->partitions.partitions[subject->partition - 1];
    const char *kind = foreign_kind_in(image, partition);

    subject->volume = volume_in_partition(image, subject->partition);
    subject->holds = kind ? kind : "no known file system";
    if (partition->is_missing)
        subject->holds = "nothing: it lies past the end of the image";
    subject->size = partition->size;
}

static void summarise_trash(const char *image_path, struct trash_summary *summary)
{
    struct trash trash;
    struct trash_list list = {0};

    trash_start(&trash, image_path);
    trash_image_folder(&trash, &summary->folder);
    trash_stop(&trash);

    trash_list_read(&list, AT_FDCWD, buffer_text(&summary->folder));
    summary->files = BUFFER_COUNT(&list.files, struct trash_file);
    summary->size = list.size;
    trash_list_free(&list);
}

static void print_heading(const struct subject *subject)
{
    LOCAL_BUFFER(path);
    LOCAL_BUFFER(folder);
    const struct trash_summary *trash = subject->trash;

    output_clean(subject->path, &path);
    printf("%s\n  Container:   %s\n", buffer_text(&path), subject->container);
    if (!trash->files)
        return;

    output_clean(buffer_text(&trash->folder), &folder);
    printf("  Trash:       %zu file%s, %ju bytes, in %s\n", trash->files,
           trash->files == 1 ? "" : "s", (uintmax_t)trash->size, buffer_text(&folder));
}

static void describe(struct image *image, const char *path, const struct arguments *arguments)
{
    LOCAL_BUFFER(container);
    struct trash_summary trash = {0};

    image_describe_containers(image, &container);
    summarise_trash(path, &trash);
    struct subject subject = {.path = path,
                              .container = buffer_text(&container),
                              .partition = arguments->partition,
                              .volume = image->volumes.first,
                              .trash = &trash};
    if (!arguments->options[OPTION_JSON])
        print_heading(&subject);

    bool is_whole_drive = image->volumes.tree.root->sealed;
    if (is_whole_drive) {
        for (unsigned number = 1; number <= image->partitions.count; number++) {
            subject.partition = number;
            identify_partition(image, &subject);
            print_subject(&subject, arguments);
        }
    } else {
        print_subject(&subject, arguments);
    }
    buffer_free(&trash.folder);
}

/* ---- Each image in turn ---- */

struct tally {
    const struct arguments *arguments;
    size_t images, unreadable;
};

static void describe_one(void *context, struct subject_image subject)
{
    struct tally *tally = context;
    tally->images++;

    if (!subject.image) {
        tally->unreadable++;
        complain(subject.path, subject.error);
        return;
    }
    describe(subject.image, subject.path, tally->arguments);
}

static void print_summary(const struct tally *tally, size_t passed_over)
{
    LOCAL_BUFFER(line);
    buffer_print(&line, "%zu image%s", tally->images, tally->images == 1 ? "" : "s");
    if (tally->unreadable)
        buffer_print(&line, ", %zu unreadable", tally->unreadable);
    survey_describe_rest(passed_over, &line);

    if (fflush(stdout) != 0)
        return;
    fprintf(stderr, "%s\n", buffer_text(&line));
}

static int run(const struct arguments *arguments)
{
    struct tally tally = {.arguments = arguments};
    size_t passed_over = survey_images(arguments, ACCESS_GLANCE, describe_one, &tally);

    if (arguments->options[OPTION_RECURSIVE])
        print_summary(&tally, passed_over);
    return tally.unreadable ? EXIT_FAILED : EXIT_DONE;
}

const struct command info_command = {
    .name = "info",
    .operands = "IMAGE...",
    .fewest = 1,
    .most = SIZE_MAX,
    .options = TAKES(RECURSIVE) | TAKES(MAP) | TAKES(JSON) | CHOOSES_VOLUME,
    .summary = "Say what an image is, and how full",
    .details = "With -r, an IMAGE may be a folder or a zip.",
    .example = "info disk.po --map",
    .run = run,
};
