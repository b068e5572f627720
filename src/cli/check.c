#include "cli/cli.h"

#include "block/store/image_file.h"
#include "cli/json.h"
#include "image/check.h"

#include <unistd.h>

enum verdict { CLEAN, REPAIRED, DAMAGED, UNREADABLE, VERDICTS };

static const struct {
    const char *name;
    int status;
} VERDICT[VERDICTS] = {{"clean", 0}, {"repaired", 1}, {"damaged", 4}, {"unreadable", 8}};

struct report {
    const char *path;
    struct medium *medium;
    struct scan scan;
    struct buffer backup; /* its name, if one was made */
    const struct error *error;
    bool failed; /* and the error says why */
    enum verdict verdict;
};

/* ---- Checking ---- */

static bool back_up(void *context)
{
    struct report *report = context;
    return report->backup.size || image_file_back_up(report->medium, report->path, &report->backup);
}

static bool repair(struct image *image, struct report *report)
{
    struct store *store = image->store;
    const char *obstacle = image_read_only(image);
    if (obstacle) {
        scan_image(image, &report->scan);
        return !scan_count(&report->scan) ||
               fail(image->error, EROFS, "cannot repair it: %s", obstacle);
    }
    if (report->scan.free_unowned && image->volumes.other_half.size)
        tell("no blocks are freed: those that no file owns hold this disk's second file system");
    report->medium = store->medium;
    store->before_writing = back_up;
    store->context = report;
    if (image_finish(image, scan_and_repair(image, &report->scan)) && store_sync(store))
        return true;
    report->scan.damage = MAX(report->scan.damage, 1);
    for (size_t i = 0; i < scan_count(&report->scan); i++)
        scan_finding(&report->scan, i)->mended = false;
    return fail_about(image->error, "cannot repair it");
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

static void examine(const struct arguments *arguments, struct image *image, struct report *report)
{
    bool repairing = arguments->options[OPTION_REPAIR];
    report->scan.free_unowned = arguments->options[OPTION_FREE_UNOWNED];
    if (image && !repairing)
        scan_image(image, &report->scan);
    report->failed = !image || (repairing ? !repair(image, report) : report->scan.failed);
    report->verdict = !image || (report->failed && !repairing) ? UNREADABLE : judge(&report->scan);
}

/* ---- Reporting ---- */

static const char *severity(const struct finding *finding)
{
    return finding_is_damage(finding->kind) ? "damage" : "note";
}

static void print_json(const struct report *report)
{
    json_t *object = json_object();
    json_t *findings = json_array();
    json_put_text(object, "path", report->path);
    json_put_text(object, "status", VERDICT[report->verdict].name);
    for (size_t i = 0; i < scan_count(&report->scan); i++) {
        const struct finding *finding = scan_finding(&report->scan, i);
        json_t *item = json_object();
        json_put_text(item, "severity", severity(finding));
        json_put_text(item, "path", finding->path);
        json_put_text(item, "message", finding->message);
        if (finding->mended) {
            LOCAL_BUFFER(remedy);
            finding_remedy(finding, &remedy);
            json_put_text(item, "repair", buffer_text(&remedy));
        }
        json_array_append_new(findings, item);
    }
    json_object_set_new(object, "findings", findings);
    if (report->backup.size)
        json_put_text(object, "backup", buffer_text(&report->backup));
    if (report->failed)
        json_put_text(object, "error", report->error->message);
    json_print_line(object);
}

static void print_text(const struct report *report, bool repairing)
{
    LOCAL_BUFFER(path);
    const struct scan *scan = &report->scan;
    bool lacks_sectors = false; /* which no repair can supply */
    output_clean(report->path, &path);
    for (size_t i = 0; i < scan_count(scan); i++) {
        const struct finding *finding = scan_finding(scan, i);
        printf("%s: %s: %s: %s", buffer_text(&path), severity(finding), finding->path,
               finding->message);
        lacks_sectors |= finding->kind == FINDING_BAD_SECTOR;
        if (finding->mended) {
            LOCAL_BUFFER(remedy);
            finding_remedy(finding, &remedy);
            printf(" [repaired: %s]", buffer_text(&remedy));
        }
        puts(repairing && !finding->mended && finding_is_damage(finding->kind) ? " [not repaired]"
                                                                               : "");
    }
    if (!repairing && scan->damage + scan->notes > scan_count(scan))
        printf("%s: and %zu more findings\n", buffer_text(&path),
               scan->damage + scan->notes - scan_count(scan));
    printf("%s: %s", buffer_text(&path), VERDICT[report->verdict].name);
    buffer_resize(&path, 0);
    output_clean(buffer_text(&report->backup), &path);
    if (path.size)
        printf("; the image as it was is kept in %s", buffer_text(&path));
    if (report->verdict == DAMAGED && lacks_sectors)
        printf("; `orchardfs get -r` rescues the other files");
    else if (report->verdict == DAMAGED && !repairing)
        printf("; --repair mends what it can, and keeps a backup");
    putchar('\n');
}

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

static void check_one(void *context, struct subject_image subject)
{
    struct tally *tally = context;
    const char *const *given = tally->arguments->options;
    struct report report = {.path = subject.path, .error = subject.error};
    tally->total++;
    if (tally->shows_progress && given[OPTION_RECURSIVE])
        fprintf(stderr, "checking %zu\r", tally->total);
    else if (tally->shows_progress)
        fprintf(stderr, "checking %zu of %zu\r", tally->total, tally->arguments->count);
    examine(tally->arguments, subject.image, &report);
    progress_clear();
    if (tally->shows_progress)
        fputs("\033[K", stderr);
    if (given[OPTION_JSON])
        print_json(&report);
    else if (report.verdict != UNREADABLE)
        print_text(&report, given[OPTION_REPAIR]);
    if (report.failed)
        complain(report.path, report.error);
    tally->counts[report.verdict]++;
    tally->status |= VERDICT[report.verdict].status;
    scan_free(&report.scan);
    buffer_free(&report.backup);
}

static int run(const struct arguments *arguments)
{
    const char *const *given = arguments->options;
    bool is_many = arguments->count > 1 || given[OPTION_RECURSIVE];
    struct tally tally = {.arguments = arguments,
                          .shows_progress = is_many && isatty(STDERR_FILENO)};
    if (given[OPTION_FREE_UNOWNED] && !given[OPTION_REPAIR])
        return complain_of_usage(&check_command, "--free-unowned goes with --repair");
    size_t passed_over = survey_images(
        arguments, given[OPTION_REPAIR] ? ACCESS_WRITE : ACCESS_GLANCE, check_one, &tally);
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
        "unreadable image; for several images, the bitwise OR. With -r, an IMAGE may be a folder "
        "or\n"
        "a zip; files that are plainly no images are passed over.",
    .example = "check -r collection",
    .run = run,
};
