#include "cli/cli.h"

#include "cli/json.h"
#include "image/backup.h"
#include "image/deleted.h"

#include <unistd.h>

enum verdict { CLEAN, REPAIRED, DAMAGED, UNREADABLE, VERDICTS };

/* The statuses are those of fsck, and are combined by OR. */
static const struct {
    const char *name;
    int status;
} VERDICT[VERDICTS] = {
    [CLEAN] = {"clean", 0},
    [REPAIRED] = {"repaired", 1},
    [DAMAGED] = {"damaged", 4},
    [UNREADABLE] = {"unreadable", 8},
};

struct report {
    const char *path;
    struct scan scan;
    struct buffer backup; /* its name, if one was made */
    size_t lost_files;
    bool can_only_be_read; /* as an archive, or a file system that we do not write */
    const struct error *error;
    bool failed; /* and the error says why */
    enum verdict verdict;
};

/* ---- Checking ---- */

static bool repair(struct image *image, struct report *report)
{
    if (report->scan.free_unowned && image->volumes.other_half.size)
        tell("no blocks are freed: those that no file owns hold this disk's second file system");

    return repair_with_backup(image, &report->scan, &report->backup);
}

static enum verdict judge(const struct scan *scan)
{
    if (scan->damage)
        return DAMAGED;

    for (size_t i = 0; i < scan_count(scan); i++)
        if (scan_finding(scan, i)->mended)
            return REPAIRED;
    return CLEAN;
}

static bool can_only_be_read(const struct image *image)
{
    FOR_EACH_VOLUME (volume, &image->volumes)
        if (volume->filesystem->write)
            return false;
    return true;
}

static void examine(const struct arguments *arguments, struct image *image, struct report *report)
{
    if (!image) {
        report->failed = true;
        report->verdict = UNREADABLE;
        return;
    }

    report->can_only_be_read = can_only_be_read(image);
    report->scan.free_unowned = arguments->options[OPTION_FREE_UNOWNED];
    if (arguments->options[OPTION_REPAIR]) {
        report->failed = !repair(image, report);
        report->verdict = judge(&report->scan);
        return;
    }

    scan_image(image, &report->scan);
    report->failed = report->scan.failed;
    report->verdict = report->failed ? UNREADABLE : judge(&report->scan);
}

/* What loses a file leaves a finding, so a disk that has none is not searched. */
static void look_for_lost_files(struct image *image, struct report *report)
{
    if (!report->failed && scan_count(&report->scan))
        report->lost_files = image_count_lost_files(image);
}

/* ---- Reporting ---- */

static const char *severity(const struct finding *finding)
{
    return finding_is_damage(finding->kind) ? "damage" : "note";
}

static json_t *json_of_finding(const struct finding *finding)
{
    json_t *object = json_object();
    json_put_text(object, "severity", severity(finding));
    json_put_text(object, "path", finding->path);
    json_put_text(object, "message", finding->message);

    if (finding->mended) {
        LOCAL_BUFFER(remedy);
        finding_remedy(finding, &remedy);
        json_put_text(object, "repair", buffer_text(&remedy));
    }
    return object;
}

static void print_json(const struct report *report)
{
    json_t *findings = json_array();
    for (size_t i = 0; i < scan_count(&report->scan); i++)
        json_array_append_new(findings, json_of_finding(scan_finding(&report->scan, i)));

    json_t *object = json_object();
    json_put_text(object, "path", report->path);
    json_put_text(object, "status", VERDICT[report->verdict].name);
    json_object_set_new(object, "findings", findings);
    if (report->lost_files)
        json_put_number(object, "lost_files", report->lost_files);
    if (report->backup.size)
        json_put_text(object, "backup", buffer_text(&report->backup));
    if (report->failed)
        json_put_text(object, "error", report->error->message);

    json_print_line(object);
}

static void print_finding(const char *path, const struct finding *finding, bool repairing)
{
    printf("%s: %s: %s: %s", path, severity(finding), finding->path, finding->message);

    if (finding->mended) {
        LOCAL_BUFFER(remedy);
        finding_remedy(finding, &remedy);
        printf(" [repaired: %s]", buffer_text(&remedy));
    } else if (repairing && finding_is_damage(finding->kind)) {
        printf(" [not repaired]");
    }
    putchar('\n');
}

/* No repair can supply them. */
static bool lacks_sectors(const struct scan *scan)
{
    for (size_t i = 0; i < scan_count(scan); i++)
        if (scan_finding(scan, i)->kind == FINDING_BAD_SECTOR)
            return true;
    return false;
}

static void print_verdict(const char *path, const struct report *report, bool repairing)
{
    printf("%s: %s", path, VERDICT[report->verdict].name);

    LOCAL_BUFFER(backup);
    output_clean(buffer_text(&report->backup), &backup);
    if (backup.size)
        printf("; the image as it was is kept in %s", buffer_text(&backup));

    if (report->verdict == DAMAGED) {
        if (report->can_only_be_read || lacks_sectors(&report->scan))
            printf("; `orchardfs get -r` rescues the other files");
        else if (!repairing)
            printf("; --repair mends what it can, and keeps a backup");
    }
    putchar('\n');
}

static void print_text(const struct report *report, bool repairing)
{
    LOCAL_BUFFER(path);
    output_clean(report->path, &path);

    const struct scan *scan = &report->scan;
    size_t listed = scan_count(scan);
    for (size_t i = 0; i < listed; i++)
        print_finding(buffer_text(&path), scan_finding(scan, i), repairing);

    size_t found = scan->damage + scan->notes;
    if (!repairing && found > listed)
        printf("%s: and %zu more findings\n", buffer_text(&path), found - listed);
    if (report->lost_files)
        printf("%s: `orchardfs get -r --deleted` gets %zu lost file%s, in lost+found\n",
               buffer_text(&path), report->lost_files, report->lost_files == 1 ? "" : "s");

    print_verdict(buffer_text(&path), report, repairing);
}

/* ---- Each image in turn ---- */

struct tally {
    const struct arguments *arguments;
    bool shows_progress;
    size_t counts[VERDICTS], total;
    int status;
};

static void print_summary(const struct tally *tally, size_t passed_over)
{
    LOCAL_BUFFER(line);
    buffer_print(&line, "%zu image%s", tally->total, tally->total == 1 ? "" : "s");
    for (enum verdict verdict = CLEAN; verdict < VERDICTS; verdict++)
        if (tally->counts[verdict])
            buffer_print(&line, ", %zu %s", tally->counts[verdict], VERDICT[verdict].name);
    survey_describe_rest(passed_over, &line);

    fflush(stdout);
    fprintf(stderr, "%s\n", buffer_text(&line));
}

static void show_progress(const struct tally *tally)
{
    if (!tally->shows_progress)
        return;

    if (tally->arguments->options[OPTION_RECURSIVE])
        fprintf(stderr, "checking %zu\r", tally->total);
    else
        fprintf(stderr, "checking %zu of %zu\r", tally->total, tally->arguments->count);
}

static void clear_progress(const struct tally *tally)
{
    progress_clear();
    if (tally->shows_progress)
        fputs("\033[K", stderr);
}

static void print_report(const struct report *report, const struct arguments *arguments)
{
    if (arguments->options[OPTION_JSON])
        print_json(report);
    else if (report->verdict != UNREADABLE)
        print_text(report, arguments->options[OPTION_REPAIR]);

    if (report->failed)
        complain(report->path, report->error);
}

static void check_one(void *context, struct subject_image subject)
{
    struct tally *tally = context;
    struct report report = {.path = subject.path, .error = subject.error};

    tally->total++;
    show_progress(tally);
    examine(tally->arguments, subject.image, &report);
    look_for_lost_files(subject.image, &report);
    clear_progress(tally);

    print_report(&report, tally->arguments);
    tally->counts[report.verdict]++;
    tally->status |= VERDICT[report.verdict].status;

    scan_free(&report.scan);
    buffer_free(&report.backup);
}

static int run(const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    if (given[OPTION_FREE_UNOWNED] && !given[OPTION_REPAIR])
        return complain_of_usage(&check_command, "--free-unowned goes with --repair");

    bool is_many = arguments->count > 1 || given[OPTION_RECURSIVE];
    struct tally tally = {.arguments = arguments,
                          .shows_progress = is_many && isatty(STDERR_FILENO)};
    enum access access = given[OPTION_REPAIR] ? ACCESS_WRITE : ACCESS_GLANCE;
    size_t passed_over = survey_images(arguments, access, check_one, &tally);

    if (tally.shows_progress || given[OPTION_RECURSIVE])
        print_summary(&tally, passed_over);
    return tally.status;
}

const struct command check_command = {
    .name = "check",
    .operands = "IMAGE...",
    .fewest = 1,
    .most = SIZE_MAX,
    .options =
        TAKES(RECURSIVE) | TAKES(REPAIR) | TAKES(FREE_UNOWNED) | TAKES(JSON) | CHOOSES_VOLUME,
    .progress = PROGRESS_IN_READS,
    .summary = "Find damage, and mend it if asked",
    .details =
        "The exit status is 0 for no damage, 1 for repaired, 4 if damage remains and 8 for an\n"
        "unreadable image; for several images, the bitwise OR. With -r, an IMAGE may be a\n"
        "folder or a zip; files that are plainly no images are passed over.",
    .example = "check -r collection",
    .run = run,
};
